"""An ICS once it is read. `schema.json` documents the keys and holds their defaults."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from .transaction import Order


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
    edition: Literal["emv2000", "emv96"]
    loopback: Literal["visa"]
    pps: bool
    extra_ta1: tuple[int, ...]
    extra_tc2: tuple[int, ...]
    detects_atr_overrun: bool
    accepts_nonzero_nad: bool
    supports_abort: bool
    resynchronizes: bool
    on_cwt_timeout: Literal["block", "deactivate"]
    on_bwt_timeout: Literal["block", "deactivate"]
    strict_timeouts: bool
    c6: Literal["isolated", "connected"]
    reaction_timeout_ms: int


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


Ics = TerminalIcs | CardIcs
