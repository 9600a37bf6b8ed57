"""What this sitting says about itself in the dossier."""

import platform
from collections.abc import Sequence
from hashlib import sha256

import pytest

from .. import __version__
from .._campaign.catalogue import campaign
from .._dossier.header import LABORATORY, Header, Required, Sitting, now
from .._ics.model import CardIcs, Ics
from .._ics.transaction import Order
from .._iso7816.octets import spaced
from .._probe.interface import Bench
from .settings import Settings
from .under_test import UnderTest


def new_header(config: pytest.Config, settings: Settings, benches: Sequence[Bench], under_test: UnderTest) -> Header:
    ics, option, firmware = settings.ics, config.option, under_test.program
    is_model = not firmware and any(bench.simulated for bench in benches)
    model = ", ".join(sorted({spec.replace(" ", "").lower() for spec in settings.benches})) if is_model else ""
    chosen = {"-m": option.markexpr, "-k": option.keyword, "--emvl1-case": ",".join(settings.cases)}
    sitting = Sitting(
        now(),
        {"pytest-emvl1": __version__, "pytest": pytest.__version__, "Python": platform.python_version()},
        [bench.description for bench in benches],
        "; ".join(f"{name} {value}" for name, value in chosen.items() if value),
        **{key: getattr(settings, key) for key in LABORATORY},
    )
    required = [
        Required(one.id(ics), one.section.name, one.title + (f": {one.variant}" if one.variant else ""))
        for one in campaign(ics, settings.evidence)
        if one.official and "optional" not in one.markers and not one.exclusion(ics)
    ]
    commands = list(map(_command_line, ics.commands)) if isinstance(ics, CardIcs) else None
    return Header(
        ics.as_used,
        ics.path.name,
        _commands_sum(ics),
        firmware,
        model,
        required,
        [sitting],
        commands,
        list(ics.caveats),
        under_test.named(),
        under_test.arguments,
        dict(under_test.in_arguments()),
        under_test.runs_script,
    )


def _command_line(order: Order) -> str:
    form = "T1" if order.protocol else "T0 OUT" if order.outgoing else "T0 IN"
    return f"{form} : {spaced(order.data)}"


def _commands_sum(ics: Ics) -> str | None:
    """Of the commands as they were read, so that their file's comments and line ends may change."""
    if not isinstance(ics, CardIcs):
        return None
    lines = (f"{order.protocol} {order.data.hex()} {order.outgoing}\n" for order in ics.commands)
    return sha256("".join(lines).encode()).hexdigest()
