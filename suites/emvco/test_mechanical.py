"""Section 5.2: the slot's size and its contacts' force, from the operator's readings."""

from pytest_emvl1 import TerminalIcs, case, subcase
from pytest_emvl1._evidence import limits
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import Blame
from pytest_emvl1._evidence.manifest import MANIFEST, Manifest
from pytest_emvl1._evidence.sheet import Quantity, declared_accuracy
from pytest_emvl1._record.verdicts import NotTestable
from pytest_emvl1._rules.book import mechanical

PROBES = [subcase(1, "smallest probe", size="minimum"), subcase(2, "largest probe", size="maximum")]
PROBE_STEPS = {
    "inserts": ("go in without interference", mechanical.INSERTION),
    "activates": ("have its contacts activated", mechanical.CONTACT_POSITION),
    "withdraws": ("come out without interference", mechanical.WITHDRAWAL),
}
FORCE = Blame(mechanical.FORCE_TOO_LOW, mechanical.FORCE_TOO_HIGH)
MOST_NEWTON = 10
"""No spring has this, but a conforming one has more in grams or centinewtons."""
ALWAYS_PRESENT = ("c1", "c2", "c3", "c5", "c7")


def need_room_conditions(manifest: Manifest) -> None:
    for key, (low, high) in (
        ("temperature_c", limits.ROOM_CELSIUS),
        ("humidity_percent", limits.ROOM_HUMIDITY_PERCENT),
    ):
        value = manifest.mechanical.get(key)
        if value is None or not low <= value <= high:
            found = "none" if value is None else f"{value:g}"
            raise NotTestable(f"needs mechanical.{key} of {low:g} to {high:g}; {MANIFEST} has {found}")


@case("1CA.001", "Physical compatibility and contact location", PROBES)
def test_reference_probes(evidence: Evidence, size: str) -> None:
    """A reference probe of the least or the greatest size must go in, be activated and come out."""
    with evidence.judging() as manifest:
        need_room_conditions(manifest)
        readings = manifest.mechanical.get(f"{size}_probe", {})
        for step, (demand, rule) in PROBE_STEPS.items():
            if step not in readings:
                evidence.sheet.lack(f"needs the reading mechanical.{size}_probe.{step}")
            elif readings[step]:
                evidence.sheet.note(f"The operator saw the probe {demand}.")
            else:
                evidence.sheet.fail(rule, f"The {size} probe must {demand}. The operator recorded that it did not.")


@case("1CA.002", "Contact force")
def test_contact_force(evidence: Evidence, dut: TerminalIcs) -> None:
    """After 1CA.001, each of three readings of each contact must be 0.2 to 0.6 N."""
    with evidence.judging() as manifest:
        need_room_conditions(manifest)
        if not all(manifest.mechanical.get(f"{size}_probe") for size in ("minimum", "maximum")):
            evidence.sheet.lack("needs 1CA.001 to be done first, with both probes")
        forces = manifest.mechanical.get("force_n", {})
        for contact in sorted({*ALWAYS_PRESENT, *forces, *["c6"] * (dut.c6 == "connected")}):
            readings = forces.get(contact, [])
            if len(readings) < limits.FORCE_READINGS:
                evidence.sheet.lack(f"needs {limits.FORCE_READINGS} readings in mechanical.force_n.{contact}")
            if max(readings, default=0) >= MOST_NEWTON:
                evidence.sheet.lack(f"mechanical.force_n.{contact} looks like grams or millinewtons. Give newtons")
                continue
            for number, newtons in enumerate(readings, 1):
                accuracy = declared_accuracy(manifest.accuracy, "force_n")
                force = Quantity(f"Force of {contact.upper()}", "N", *limits.FORCE_NEWTON, accuracy, FORCE)
                evidence.sheet.measure(force, newtons, f"reading {number}")
