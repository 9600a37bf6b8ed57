"""An ICS once it is read. `schema.json` documents the keys and holds their defaults."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from .transaction import Order

CAVEATS = {
    "emv43": "EMV 4.3 here is the 2.1 test cases brought up to the EMV 4.3 text. It is not EMVCo's 4.3 test plan, "
    "and it does not cover the 2022 Contact Interface Specification or bulletin 246.",
    "emvco": "EMVCo's loop-back application is reconstructed from three vendors' implementations. "
    "It never shows the status that it got.",
}


@dataclass(frozen=True)
class Product:
    kind: Literal["terminal", "card"]
    vendor: str
    name: str
    hardware_version: str
    firmware_version: str


@dataclass(frozen=True)
class _Statement:
    path: Path
    product: Product
    as_used: dict[str, Any]
    """The file's tables in their proper spelling, with the defaults filled in."""
    notices: tuple[str, ...]


@dataclass(frozen=True)
class TerminalIcs(_Statement):
    edition: Literal["emv2000", "emv96", "emv43"]
    loopback: Literal["visa", "emvco"]
    pps: bool
    extra_ta1: tuple[int, ...]
    extra_tc2: tuple[int, ...]
    detects_atr_overrun: bool
    accepts_nonzero_nad: bool
    supports_abort: bool
    resynchronizes: bool
    on_cwt_timeout: Literal["block", "deactivate", "either"]
    on_bwt_timeout: Literal["block", "deactivate", "either"]
    strict_timeouts: bool
    c6: Literal["isolated", "connected"]
    reaction_timeout_ms: int
    supply_class: Literal["A", "B", "C"] = "A"

    @property
    def caveats(self) -> tuple[str, ...]:
        """What every report must say about this edition and application."""
        return tuple(CAVEATS[value] for value in (self.edition, self.loopback) if value in CAVEATS)


@dataclass(frozen=True)
class CardIcs(_Statement):
    classes: tuple[Literal["A", "B", "C"], ...]
    supports_d2: bool
    chains: bool
    requests_wtx: bool
    transaction: str
    aid: bytes
    commands: tuple[Order, ...]
    """The transaction, for both protocols."""

    @property
    def caveats(self) -> tuple[str, ...]:
        return ()


Ics = TerminalIcs | CardIcs
