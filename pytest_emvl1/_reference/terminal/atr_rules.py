"""Which ATRs the terminal accepts, and what it reads from them."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from ..._ics.model import TerminalIcs
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import INITIAL_ETU, Etu
from .tuning import Tuning

DEFAULT_TA1 = 0x11


class Parameters(NamedTuple):
    protocol: int
    inverse: bool
    f: int
    d: int
    extra_guard_time: int
    """N, or -1 for TC1 = FF."""
    wi: int
    ifsc: int
    bwi: int
    cwi: int

    @property
    def etu(self) -> Etu:
        return self.f // self.d if self.f % self.d == 0 else Fraction(self.f, self.d)


class AtrRules:
    def __init__(self, ics: TerminalIcs, tuning: Tuning, atr: Atr, warm: bool) -> None:
        self.ics, self.tuning, self.atr, self.warm = ics, tuning, atr, warm
        self.bytes = atr.interface
        self.protocol = atr.protocols[0]

    def has_bad_byte(self) -> bool:
        """Whether a byte that has come so far is unacceptable, whatever follows."""
        checks: dict[str, Callable[[int], bool]] = {
            "TB1": self.accepts_tb1,
            "TD1": self.accepts_td1,
            "TA2": self.accepts_ta2,
            "TB2": self.accepts_tb2,
            "TC2": self.accepts_tc2,
            "TD2": self.accepts_td2,
        }
        if self.protocol == 1 or (self.tuning.checks_unused_t1 and self.atr.protocols[1:2] == [1]):
            checks |= {"TA3": self.accepts_ta3, "TB3": self.accepts_tb3, "TC3": self.accepts_tc3}
        return any(not checks[name](value) for name, value in self.bytes.items() if name in checks)

    def is_acceptable(self) -> bool:
        return not self.has_bad_byte() and all(name in self.bytes for name in self.required_bytes())

    def required_bytes(self) -> list[str]:
        return ["TB1"] * (not self.warm) + ["TB3"] * (self.protocol == 1)

    def accepts_tb1(self, value: int) -> bool:
        return self.warm or value == 0

    def accepts_td1(self, value: int) -> bool:
        return value & 0x0F in (0, 1)

    def accepts_ta2(self, value: int) -> bool:
        implicit_parameters = value & 0x10
        if self.checks_ta2_protocol() and value & 0x0F != self.protocol:
            return False
        return not implicit_parameters and self.accepts_specific_ta1(self.bytes.get("TA1", DEFAULT_TA1))

    def checks_ta2_protocol(self) -> bool:
        return self.ics.edition == "emv43" or self.tuning.checks_ta2_protocol

    def accepts_specific_ta1(self, value: int) -> bool:
        standard = (0x11,) if self.ics.edition == "emv96" else (0x11, 0x12, 0x13)
        return value in standard or (value in self.ics.extra_ta1 and rate_factors(value) is not None)

    def accepts_tb2(self, value: int) -> bool:
        return False

    def accepts_tc2(self, value: int) -> bool:
        is_unused = self.protocol == 1 and self.tuning.ignores_unused_tc2
        return value == 0x0A or value in self.ics.extra_tc2 or is_unused

    def accepts_td2(self, value: int) -> bool:
        return value & 0x0F == 1 or (value & 0x0F == 0x0E and self.protocol == 0)

    def accepts_ta3(self, value: int) -> bool:
        return 0x10 <= value <= 0xFE

    def accepts_tb3(self, value: int) -> bool:
        bwi, cwi = divmod(value, 16)
        return bwi <= 4 and cwi <= 5 and 1 << cwi > self.extra_guard_time() + 1

    def accepts_tc3(self, value: int) -> bool:
        return value == 0

    def extra_guard_time(self) -> int:
        value = self.bytes.get("TC1", 0)
        return -1 if value == 0xFF else value

    def parameters(self) -> Parameters:
        ta1 = self.bytes.get("TA1", DEFAULT_TA1) if self.atr.specific_mode else DEFAULT_TA1
        f, d = rate_factors(ta1) or (INITIAL_ETU, 1)
        bwi, cwi = divmod(self.bytes.get("TB3", 0x4D), 16)
        wi, ifsc = self.bytes.get("TC2", 10), self.bytes.get("TA3", 32)
        return Parameters(self.protocol, self.atr.inverse, f, d, self.extra_guard_time(), wi, ifsc, bwi, cwi)
