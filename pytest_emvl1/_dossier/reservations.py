"""What stands beside the overall verdict, on the cover, on the console and in results.json."""

from collections.abc import Iterable, Iterator

from .._record.result import Result
from .._record.verdicts import Verdict
from .card_offer import Reservation
from .contents import Contents
from .header import Header

_NAMED = 4


def reservations(contents: Contents) -> list[Reservation]:
    return [
        *rebuilds(contents.header),
        *contents.card_offer.reservations(),
        *_supersessions(contents),
        *_unhashed(contents),
        *_close_calls(contents),
    ]


def qualified(verdict: str, simulated: bool, simulated_line: bool, labels: Iterable[str]) -> str:
    """A verdict for a line of text, which must not read as more than it is."""
    shown = ", ".join(filter(None, ("simulated" * simulated, "on a simulated line" * simulated_line, *labels)))
    return f"{verdict} ({shown})" if shown else verdict


def rebuilds(header: Header) -> Iterator[Reservation]:
    """The last that found the manifest removed, or else the last of all."""
    for rebuild in sorted(header.rebuilds, key=lambda one: not one.cut_off)[-1:]:
        why = "was cut off before it wrote its manifest" if rebuild.cut_off else "had a manifest, which was removed"
        yield Reservation(
            "rebuilt without its manifest",
            f"Sitting {rebuild.sitting} {why}. The dossier was rebuilt on {rebuild.date[:10]} from the records as "
            "they were found, and nothing shows that they were unchanged until then.",
        )


def _supersessions(contents: Contents) -> Iterator[Reservation]:
    gone = {old.result.id: old.result for old, new in contents.superseded if _is_cleared(old.result, new.result)}
    if gone:
        yield Reservation(
            f"{_counted(len(gone), 'failure')} superseded",
            f"Failed in an earlier sitting, and judged anew on other evidence: {_some(gone.values())}.",
        )
    if (states := len({record.evidence for record in contents.records if record.evidence})) > 1:
        yield Reservation("", f"The results rest on {states} different states of the evidence.")


def _is_cleared(old: Result, new: Result) -> bool:
    return old.verdict is Verdict.FAIL and new.verdict is not Verdict.FAIL


def _unhashed(contents: Contents) -> Iterator[Reservation]:
    header = contents.header
    if header.runs_script and len(header.firmware_files) == 1 and not header.named_firmware:
        name = header.firmware_files[0].name
        yield Reservation("", f"{name} is a script, and no hash covers what it starts. --emvl1-firmware names that.")
    if unknown := sum(bool(one.evidence) and one.evidence not in contents.evidence for one in contents.records):
        yield Reservation(
            "",
            f"The dossier has no hashes of the evidence behind {_counted(unknown, 'result')}. "
            "Resuming with --emvl1-evidence judges it again and keeps them.",
        )
    for name in (name for name, digest in header.argument_files.items() if not digest):
        yield Reservation(
            f"{name} changed",
            f"{name}, which the bench's command names, changed during a run. If it is firmware, the results are "
            "about more than one build. --emvl1-firmware says which files are firmware.",
        )


def _close_calls(contents: Contents) -> Iterator[Reservation]:
    passes = [result for result in contents.results if result.verdict is Verdict.PASS]
    if marginal := contents.marginal:
        count = _counted(len(marginal), "marginal pass", "es")
        yield Reservation("", f"{count}, closer to a limit than the accuracy of the measurement: {_some(marginal)}.")
    if leaning := [result for result in passes if result.rulings]:
        count = _counted(len({name for result in leaning for name in result.rulings}), "ruling")
        yield Reservation("", f"{_counted(len(leaning), 'pass', 'es')} leaned on {count}, which the report lists.")


def _counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{plural * (count != 1)}"


def _some(results: Iterable[Result]) -> str:
    ids = [result.id for result in results]
    return ", ".join(ids[:_NAMED]) + f" and {len(ids) - _NAMED:,} more" * (len(ids) > _NAMED)
