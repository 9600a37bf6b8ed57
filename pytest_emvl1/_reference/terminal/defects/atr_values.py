"""Faults in judging the bytes of an ATR, and in the parameters taken from them."""

from ...._iso7816.atr import rate_factors
from ..atr_rules import AtrRules, Parameters
from .atr_reading import ACCEPTED, REJECTED
from .catalogue import Catalogue

catalogue = Catalogue()

# The name of a byte, its values, whether the terminal wrongly accepts or wrongly rejects them, and the aims.
_MISJUDGED: list[tuple[str, str, bool, str]] = [
    ("TB1", "05 10", True, "1CE.064.0[02] SWEEP.302.03"),
    ("TD1", "04 0E", True, "1CE.06[56] SWEEP.302.06"),
    ("TA2", "10", True, "1CE.06[78] SWEEP.302.07"),
    ("TB2", "00", True, "1CE.069 1CE.070 SWEEP.302.08"),
    ("TC2", "00", True, "1CE.07[12].00"),
    ("TC2", "0B", True, "1CE.07[12].01"),
    ("TC2", "01", True, "1CE.07[12].02"),
    ("TC2", "09", True, "1CE.07[12].03"),
    ("TD2", "20", True, "1CE.07[34].00 SWEEP.302.1[01]"),
    ("TD2", "2E", True, "1CE.07[34].01"),
    ("TD2", "2F", True, "1CE.07[34].02"),
    ("TA3", "FF", True, "1CE.07[56].00"),
    ("TA3", "00", True, "1CE.07[56].01"),
    ("TA3", "0F", True, "1CE.07[56].02"),
    ("TB3", "51", True, "1CE.07[78].01 SWEEP.302.13"),
    ("TB3", "06", True, "1CE.07[78].02"),
    ("TB3", "00", True, "1CE.07[78].03"),
    ("TC3", "FF", True, "1CE.079.00 1CE.080.00"),
    ("TC3", "01", True, "1CE.079.01 1CE.080.01 SWEEP.302.14"),
    ("TC2", "0A", False, "1CE.02[78]"),
    ("TD2", "0E", False, "1CE.029 1CE.030"),
    ("TA3", "10", False, "1CF.063.00"),
    ("TA3", "FE", False, "1CF.063.08"),
    ("TC3", "00", False, "1CE.03[56]"),
]
# A byte that the terminal wrongly demands, and the aims.
_DEMANDED = [
    ("TB1", "1CE.024.0[13]"),
    ("TC1", "1CE.01[3-6] 1CE.02[12].02"),
    ("TD1", "1CE.01[78].00"),
]


def _misjudging(byte: str, values: bytes, verdict: bool) -> type[AtrRules]:
    method = f"accepts_{byte.lower()}"

    def accepts(rules: AtrRules, value: int) -> bool:
        return verdict if value in values else bool(getattr(AtrRules, method)(rules, value))

    return type("Misjudging", (AtrRules,), {method: accepts})


def _demanding(byte: str) -> type[AtrRules]:
    class Demanding(AtrRules):
        def required_bytes(self) -> list[str]:
            return [*super().required_bytes(), byte]

    return Demanding


for _byte, _values, _accepts, _aims in _MISJUDGED:
    catalogue.add(
        f"{_byte}-{_values.replace(' ', '-')}-{'accepted' if _accepts else 'rejected'}".lower(),
        f"atr.reject-{_byte.lower()}" if _accepts else "atr.accept",
        f"{'Accepts' if _accepts else 'Rejects'} {_byte} = {_values.replace(' ', ' and ')}.",
        _aims,
        ACCEPTED if _accepts else REJECTED,
        _misjudging(_byte, bytes.fromhex(_values), _accepts),
    )
for _byte, _aims in _DEMANDED:
    catalogue.add(
        f"{_byte.lower()}-demanded",
        "atr.accept-warm-tb1" if _byte == "TB1" else "atr.accept",
        f"Rejects every ATR without {_byte}.",
        _aims,
        REJECTED,
        _demanding(_byte),
    )


@catalogue.part("tb1-absence-accepted", "atr.reject-tb1", "1CE.064.0[13] SWEEP.301.1", ACCEPTED)
class Tb1Optional(AtrRules):
    """Accepts a cold ATR without TB1."""

    def required_bytes(self) -> list[str]:
        return [name for name in super().required_bytes() if name != "TB1"]


@catalogue.part("tb3-absence-accepted", "atr.reject-tb3", "1CE.07[78].00", ACCEPTED)
class Tb3Optional(AtrRules):
    """Accepts T=1 without TB3, and takes the ISO default."""

    def required_bytes(self) -> list[str]:
        return [name for name in super().required_bytes() if name != "TB3"]


@catalogue.part("warm-tb1-checked", "atr.accept-warm-tb1", "1CE.018.0[23] 1CE.024.0[02]", REJECTED)
class ChecksWarmTb1(AtrRules):
    """Demands TB1 = 00 after a warm reset too."""

    def accepts_tb1(self, value: int) -> bool:
        return value == 0


@catalogue.part("td1-not-masked", "atr.accept", "1CE.02[56]", REJECTED)
class UnmaskedTd1(AtrRules):
    """Compares all of TD1 with the protocols, and not its low half."""

    def accepts_td1(self, value: int) -> bool:
        return value in (0, 1)


@catalogue.part("ta2-protocol-unchecked", "atr.reject-ta2-protocol", "EMV43.00[12]", ACCEPTED)
class AnyTa2Protocol(AtrRules):
    """Accepts a TA2 that names another protocol than the one offered."""

    def checks_ta2_protocol(self) -> bool:
        return False


@catalogue.part("any-ta1-accepted", "atr.reject-ta1", "1CE.06[23] SWEEP.302.01", ACCEPTED)
class AnyTa1(AtrRules):
    """Accepts any speed in specific mode."""

    def accepts_specific_ta1(self, value: int) -> bool:
        return True


@catalogue.part("ta1-demands-ta2", "atr.accept", "1CE.00[78] 1CE.02[12].01 SWEEP.302.02", REJECTED)
class NoNegotiableTa1(AtrRules):
    """Rejects TA1 in negotiable mode."""

    def is_acceptable(self) -> bool:
        return ("TA1" not in self.bytes or self.atr.specific_mode) and super().is_acceptable()


@catalogue.part("ta1-ignored-in-specific-mode", "character.etu", "1CE.00[56].[12]", "with an etu of")
class IgnoresTa1(AtrRules):
    """Stays at D = 1 in specific mode."""

    def parameters(self) -> Parameters:
        return super().parameters()._replace(d=1)


@catalogue.part("ta1-used-in-negotiable-mode", "character.etu", "1CE.00[78].[12]", "with an etu of")
class AppliesTa1(AtrRules):
    """Goes to the speed of TA1 in negotiable mode, without PPS."""

    def parameters(self) -> Parameters:
        f, d = rate_factors(self.bytes.get("TA1", 0x11)) or (372, 1)
        return super().parameters()._replace(f=f, d=d)


@catalogue.part("protocol-from-last-td", "atr.first-protocol", "1CE.02[12].00", "which opens T=1", pps=False)
class LastProtocol(AtrRules):
    """Uses the last protocol offered, and not the first."""

    def parameters(self) -> Parameters:
        return super().parameters()._replace(protocol=self.atr.protocols[-1])


@catalogue.part(
    "tc1-ignored", "character.guard-time", "1CE.009.0[124] 1CE.011.0[124] 1CE.01[02].01 SWEEP.302.0[45]", r"\(TC1\)"
)
class IgnoresTc1(AtrRules):
    """Adds no extra guard time."""

    def parameters(self) -> Parameters:
        return super().parameters()._replace(extra_guard_time=0)


@catalogue.part("tc2-masked", "atr.reject-tc2", "EXTRA.002 SWEEP.302.09", ACCEPTED)
class MasksTc2(AtrRules):
    """Masks TC2 with 0F before it uses it."""

    def accepts_tc2(self, value: int) -> bool:
        return super().accepts_tc2(value & 0x0F)

    def parameters(self) -> Parameters:
        parameters = super().parameters()
        return parameters._replace(wi=parameters.wi & 0x0F)


@catalogue.part("ifsc-from-last-ta", "t1.chained-block-size", "1CE.019.01 1CE.020.01", REJECTED + "|IFSC")
class LastIfsc(AtrRules):
    """When TD3 follows TA3, takes IFSC from TA4."""

    def parameters(self) -> Parameters:
        parameters = super().parameters()
        return parameters._replace(ifsc=self.bytes.get("TA4", parameters.ifsc))


def _default_ifsc(ifsc: int) -> type[AtrRules]:
    class DefaultIfsc(AtrRules):
        def parameters(self) -> Parameters:
            return super().parameters()._replace(ifsc=self.bytes.get("TA3", ifsc))

    return DefaultIfsc


for _ifsc, _rule in ((31, "t1.chained-block-size"), (33, "t1.block-size")):
    catalogue.add(
        f"default-ifsc-{_ifsc}",
        _rule,
        f"Takes IFSC as {_ifsc} without TA3.",
        "1CE.03[12]",
        "IFSC = 32",
        _default_ifsc(_ifsc),
    )


@catalogue.part("bwi-4-rejected", "atr.accept", "1CE.03[34]", REJECTED)
class NoBwi4(AtrRules):
    """Accepts BWI up to 3 only."""

    def accepts_tb3(self, value: int) -> bool:
        return value >> 4 < 4 and super().accepts_tb3(value)


@catalogue.part("cwi-5-rejected", "atr.accept", "1CE.03[34].0[02] SWEEP.302.16", REJECTED)
class NoCwi5(AtrRules):
    """Accepts CWI up to 4 only."""

    def accepts_tb3(self, value: int) -> bool:
        return value & 0x0F < 5 and super().accepts_tb3(value)


@catalogue.part("cwi-against-n-plus-2", "atr.accept", "1CE.03[34].02", REJECTED)
class TightCwi(AtrRules):
    """Demands that 2^CWI exceeds N + 2, and not N + 1, when TC1 is set."""

    def accepts_tb3(self, value: int) -> bool:
        guard = self.extra_guard_time()
        return (guard <= 0 or 1 << (value & 0x0F) > guard + 2) and super().accepts_tb3(value)
