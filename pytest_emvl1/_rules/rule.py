"""One demand on a product, as fine as its fix."""

from functools import cached_property

_TEST_SPECIFICATIONS = {
    "1C": "EMVCo Terminal Level 1 Test Cases 2.1",
    "TC_": "IAS Carte Protocolaire 1.0",
}
_OWN_CASES = "This project's cases"


class Rule:
    def __init__(self, id: str, statement: str, hint: str, cases: str = "", *, emv: str = "", iso: str = "") -> None:
        """`cases` are the test cases that are about this rule, as "1CF.055 1CE.009-016".

        `emv` and `iso` are sections of EMV 4.3 Book 1 and of ISO/IEC 7816-3.
        """
        self.id = id
        """Users keep it in known-failures files and dossiers, so it never changes."""
        self.statement = statement
        self.hint = hint
        """Where such a fault usually lies."""
        self._cases, self._emv, self._iso = cases.split(), emv.split(), iso.split()

    def __repr__(self) -> str:
        return f"Rule({self.id!r})"

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """With the ranges written out, and the plainest first."""
        return tuple(dict.fromkeys(case for written in self._cases for case in _expanded(written)))

    @property
    def clauses(self) -> list[str]:
        """One line for each document."""
        cited: dict[str, list[str]] = {}
        for written in sorted(set(self._cases)):
            title = next((t for start, t in _TEST_SPECIFICATIONS.items() if written.startswith(start)), _OWN_CASES)
            cited.setdefault(title, []).append(written.replace("-", " to "))
        cited["EMV 4.3 Book 1"] = [f"§{section}" for section in self._emv]
        cited["ISO/IEC 7816-3"] = [f"§{section}" for section in self._iso]
        return [f"{title}: {', '.join(places)}" for title, places in cited.items() if places]


def _expanded(written: str) -> list[str]:
    first, _, last = written.partition("-")
    if not last:
        return [first]
    family, _, number = first.rpartition(".")
    return [f"{family}.{one:0{len(number)}}" for one in range(int(number), int(last) + 1)]
