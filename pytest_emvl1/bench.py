"""What a vendor needs to add a kind of bench, through the entry-point group `pytest_emvl1.benches`.

The entry point is a callable `(argument: str, settings: BenchSettings) -> Bench`.
"""

from ._input.errors import InputError
from ._probe.interface import Bench, BenchSettings, Capability, Probe
from ._probe.steps import (
    Activate,
    Await,
    Configure,
    Deactivate,
    Ending,
    ErrorSignal,
    Outcome,
    Receive,
    ReceiveAtr,
    Send,
    Step,
    Transfer,
    WarmReset,
)
from ._record.verdicts import BenchError, NotTestable, ProductFailure
from ._trace.events import Characters, Contact, Event, Level, Side

__all__ = [
    "Activate",
    "Await",
    "Bench",
    "BenchError",
    "BenchSettings",
    "Capability",
    "Characters",
    "Configure",
    "Contact",
    "Deactivate",
    "Ending",
    "ErrorSignal",
    "Event",
    "InputError",
    "Level",
    "NotTestable",
    "Outcome",
    "Probe",
    "ProductFailure",
    "Receive",
    "ReceiveAtr",
    "Send",
    "Side",
    "Step",
    "Transfer",
    "WarmReset",
]
