"""The `card` fixture: the card that a case plays."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cached_property
from math import ceil

from ..._ics.model import TerminalIcs
from ..._input.hexadecimal import parse_hex
from ..._iso7816.apdu import Command, Response
from ..._iso7816.atr import Atr, parse_atr
from ..._iso7816.pps import Pps
from ..._probe.interface import Capability
from ..._rules.acceptance import Action, rule_on
from ..._rules.finding import Phase
from ..._trace.events import Trace
from ..members import Members
from ..record import Exact
from ..script import Script, Stretch
from . import pps, resets
from .atr_model import Fate, fate_of
from .blocks import ScriptBlock
from .contacts import ContactChecks
from .limits import Limits
from .negotiation import Negotiation
from .session import Session
from .t0 import Bytes, CharacterLink
from .t1 import BlockLink
from .timing import Timing, Window
from .turns import Transmission

BASIC_ATR = bytes.fromhex("3B 60 00 00")


class Card:
    """Each call queues a step. The steps are played and judged when the case ends, or at `sync`.

    Times are in etu, from the start of one character to the start of the next, unless the name says otherwise.
    """

    def __init__(
        self,
        script: Script,
        ics: TerminalIcs,
        atr: bytes | None = None,
        warm: bool = False,
        is_about_start: bool = False,
    ) -> None:
        self._session = Session(script, ics)
        self._atr, self._warm, self._is_about_start = atr or BASIC_ATR, warm, is_about_start
        self._t0 = CharacterLink(self._session)
        self._t1: BlockLink | None = None
        self._is_warm_atr_due = False
        self.contacts = ContactChecks(self._session)

    @cached_property
    def pps(self) -> Negotiation:
        return Negotiation(self._session, lambda: self._give_atr(self._atr, None, None, None, {}), self._enter)

    @property
    def limits(self) -> Limits:
        """The limits of the ICS's edition."""
        return self._session.limits

    @property
    def timing(self) -> Timing:
        """The waiting times and reaction windows under the last ATR."""
        return self._session.timing

    @property
    def ifsc(self) -> int:
        return self._blocks.ifsc

    @property
    def numbers(self) -> tuple[int, int]:
        """In T=1, the sequence numbers of the card's next I-block and of the terminal's."""
        return self._blocks.numbers

    @property
    def protocol(self) -> int | None:
        return self._session.frame.protocol

    def sync(self) -> Trace:
        """Play and judge what is queued, and return the trace so far."""
        self._session.sync()
        return self._session.script.trace

    def must_observe(self, *capabilities: Capability) -> None:
        """On a bench that lacks one of these, the case can fail but not pass."""
        for capability in capabilities:
            self._session.record.must_observe(capability)

    def must_produce(self, capability: Capability) -> None:
        """On a bench that lacks this, the case is not testable."""
        self._session.record.must_produce(capability)

    def opening(self) -> AbstractContextManager[None]:
        """The steps within only lead up to what the case is about, as those of `start` do."""
        return Stretch(self._session.script, Phase.OPENING, by_case=True)

    def member(self, name: str, value: int | None = None) -> AbstractContextManager[None]:
        """The steps within, from an insertion on, are one member of a sweep. If it fails, the next is played."""
        self._is_warm_atr_due = False
        return self._members.member(name, value)

    # Reset and ATR

    def start(
        self,
        atr: str | bytes | None = None,
        *,
        warm: bool | None = None,
        cold_atr: str | bytes | None = None,
        delay_cycles: int | None = None,
        gaps: Mapping[int, Exact] = {},
        exchange_ifs: bool = True,
    ) -> None:
        """Insert the card and give an ATR that the terminal must accept; in T=1, answer its S(IFS request).

        `atr` and `warm` default to those of the case. For a warm reset the card first gives `cold_atr`,
        by default a basic one with TB1 = 05. `gaps` gives the time before a character of the ATR, by index.
        """
        is_own = self._is_about_start or delay_cycles is not None or gaps
        with self._session.phase(self._session.script.phase if is_own else Phase.OPENING):
            self._settle(
                self._give_atr(_bytes(atr) or self._atr, warm, _bytes(cold_atr), delay_cycles, gaps), exchange_ifs
            )

    def start_any(self, atr: str | bytes, *, warm: bool | None = None) -> bool:
        """Insert the card, give any well-formed ATR, and demand what EMV and the ICS allow.

        Returns whether the terminal had to accept it, in which case the session goes on as after `start`. If a cold
        ATR has brought a warm reset, a warm one that comes next answers that reset.
        """
        session, raw, warm = self._session, _bytes(atr) or b"", self._warm if warm is None else warm
        fate = fate_of(parse_atr(raw), warm, session.ics)
        if fate is Fate.ACCEPTED:
            self._settle(self._give_atr(raw, warm, None, None, {}), exchange_ifs=True)
        elif fate is Fate.EITHER:
            self._await_reset(raw, parse_atr(raw).inverse, warm, None)
            resets.expect_either(session, raw)
        else:
            self.start_badly(raw, warm=warm)
            if rule_on(parse_atr(raw), warm, session.ics.edition).action is Action.WARM_RESET:
                resets.expect_warm_reset(session, self.timing.after_bad_atr())
                self._is_warm_atr_due = True
            else:
                resets.expect_deactivation(session, self.timing.after_bad_atr())
        return fate is Fate.ACCEPTED

    def start_badly(
        self,
        atr: str | bytes | None = None,
        *,
        warm: bool | None = None,
        length: int | None = None,
        inverse: bool | None = None,
        bad_parity: int | None = None,
        delay_cycles: int | None = None,
        gaps: Mapping[int, Exact] = {},
        late_from: int | None = None,
    ) -> None:
        """Insert the card and give an ATR that the terminal must reject, or only `length` characters of it.

        `bad_parity` is the index of a character to damage, and `late_from` that of the first one that is too late.
        """
        raw = self._atr = _bytes(atr) or self._atr
        inverse = parse_atr(raw).inverse if inverse is None else inverse
        warm = self._await_reset(raw, inverse, warm, None)
        if length == 0:
            self._session.configure(parse_atr(raw), inverse, protocol=None)
            return
        resets.send_bad_atr(
            self._session,
            raw[:length],
            warm,
            delay=delay_cycles,
            gaps=gaps,
            inverse=inverse,
            bad_parity=() if bad_parity is None else (bad_parity,),
            late_from=late_from,
        )

    def expect_warm_reset(self, window: Window) -> None:
        """Demand a warm reset, and answer it with a basic ATR."""
        resets.expect_warm_reset(self._session, _checked(window))
        rejected = parse_atr(self._atr)
        good = resets.basic_atr(rejected, rejected.inverse)
        resets.send_good_atr(self._session, good, True, None, {})
        self._settle(parse_atr(good), exchange_ifs=True)

    def expect_deactivation(self, window: Window | None = None) -> None:
        self._expect_deactivation(None if window is None else _checked(window))

    # Either protocol

    def pace(self, *, spacing: Exact | None = None, turnaround: Exact | None = None) -> None:
        """Set the time between the card's characters, and before its first. None is the usual time."""
        self._session.spacing, self._session.turnaround = spacing, turnaround

    def send(self, *content: ScriptBlock | Bytes, after: Exact | None = None, gaps: Mapping[int, Exact] = {}) -> None:
        """Send a block, or T=0 bytes, which the terminal must let the card finish."""
        self._session.send(self._transmission(content)._replace(gaps=gaps if after is None else {0: after, **gaps}))

    def send_late(self, *content: ScriptBlock | Bytes, after: Exact, index: int = 0) -> None:
        """Send with too long a wait before the character at `index`. The card stops when the terminal reacts."""
        transmission = self._transmission(content, delivered=False, late_at=index)
        index %= len(transmission.data)
        self._session.send(transmission._replace(gaps={index: after}, late_from=index))

    def send_part(self, *content: ScriptBlock | Bytes, length: int) -> None:
        """Send only the first characters, then stay silent."""
        whole = self._transmission(content, delivered=False)
        self._session.send(whole._replace(data=whole.data[:length], meaning=f"only a part of {whole.meaning}"))

    def send_fatal(self, *content: ScriptBlock | Bytes) -> None:
        """Send what must end the session. The terminal may deactivate from the first character on."""
        transmission = self._transmission(content, delivered=False)
        # In T=0 the first byte is the invalid one, and the deadline counts from it.
        self._session.send(transmission._replace(decisive_at=1, late_from=None if self._t1 else 1))

    def expect(self, content: ScriptBlock | Bytes, window: Window | None = None) -> None:
        """Demand a block, if need be within a window, or T=0 bytes."""
        if isinstance(content, ScriptBlock):
            self._blocks.expect(content, None if window is None else _checked(window))
        elif not isinstance(content, Bytes):
            raise TypeError(f"expect a block, such as r_block(), or T=0 bytes, such as data(...), not {content!r}")
        elif window is not None:
            raise TypeError("only a block can be expected within a window")
        else:
            self._t0.expect(content)

    def expect_any(self, *blocks: ScriptBlock, or_reset: bool = False, window: Window | None = None) -> int | None:
        """Demand one of several blocks, and return its index; with `or_reset`, None if RST falls."""
        return self._blocks.expect_one_of(blocks, window and _checked(window), or_reset)

    def expect_command(self, command: Command | bytes) -> None:
        """Take a whole command in the usual way: with INS in T=0, acknowledging a chain in T=1.

        Bytes stand for what is left of a chain.
        """
        if isinstance(command, bytes):
            self._blocks.expect_command(command)
        elif self._t1:
            self._t1.expect_command(command.encode())
        else:
            self._t0.expect_command(command)

    def send_response(self, command: Command, response: Response) -> None:
        """Give a whole response in the usual way."""
        if self._t1:
            self._t1.send_response(response.encode())
        else:
            self._t0.send_response(command, response)

    # T=0

    def offer(self, response: Response, *, portion: int = 256, exact: bool = False, after: Exact | None = None) -> None:
        """Give a response through 61 xx and GET RESPONSE. With `exact`, P3 must be what was offered, before EMV 4.3."""
        self._t0.offer(response, portion, exact, {} if after is None else {0: after})

    def expect_get_response(self, offered: int) -> int:
        """Take GET RESPONSE for at most so many bytes, and return how many it asks for."""
        return self._t0.expect_get_response(offered)

    def send_damaged(self, value: int, *, times: int = 1, last_signal_optional: bool = False) -> None:
        """Send a character with wrong parity, and demand the error signal each time."""
        self._t0.send_damaged(value, times, last_signal_optional)

    def dispute(self, content: Bytes, start: Exact, end: Exact) -> None:
        """Take bytes, and signal an error on the last, from and to so many etu after its start."""
        self._t0.expect(content, (start, end))

    # T=1

    def exchange_ifs(self) -> None:
        """Take the terminal's S(IFS request) and answer it, if `start` has not."""
        self._blocks.exchange_ifs()

    def expect_repetition(self) -> None:
        """Demand the terminal's last block again, with not a bit changed."""
        self._blocks.expect_repetition()

    def expect_timeout(self, key: str, block: ScriptBlock, window: Window) -> bool:
        """Demand the block or deactivation, as the ICS `key` says. Returns whether the session goes on."""
        choice, window = getattr(self._session.ics, key), _checked(window)
        why = f' (the ICS has {key} = "{choice}")'
        if choice == "either":
            return self._blocks.expect_or_deactivation(block, window)
        if choice == "block":
            self._blocks.expect(block, window, why)
        else:
            self._expect_deactivation(window, why)
        return bool(choice == "block")

    def expect_giving_up(self) -> None:
        """Demand deactivation after a third error, behind S(RESYNCH request) if the ICS has `resynchronizes`."""
        self._blocks.expect_giving_up()

    def deadline(self, window: Window) -> int:
        """The end of a window in whole etu, with what the edition and the ICS add to it."""
        etu = self._session.frame.etu
        return ceil(Fraction(self._session.patience.bounds(window, etu)[1]) / etu)

    @property
    def _blocks(self) -> BlockLink:
        if not self._t1:
            raise TypeError("blocks need a T=1 session: call card.start() with an ATR that offers T=1")
        return self._t1

    @cached_property
    def _members(self) -> Members:
        return Members(self._session.script)

    def _await_reset(self, atr: bytes, inverse: bool, warm: bool | None, cold_atr: bytes | None) -> bool:
        """Returns whether the reset is warm."""
        session, warm = self._session, self._warm if warm is None else warm
        self._t0, self._t1 = CharacterLink(session), None
        is_due, self._is_warm_atr_due = self._is_warm_atr_due, False
        if warm and is_due:
            return True
        with session.phase(Phase.OPENING):
            resets.await_cold_reset(session)
            if warm:
                cold_atr = cold_atr or resets.basic_atr(parse_atr(atr), inverse, resets.UNSUPPORTED_TB1)
                resets.provoke_warm_reset(session, cold_atr)
        return warm

    def _give_atr(
        self, raw: bytes, warm: bool | None, cold_atr: bytes | None, delay: int | None, gaps: Mapping[int, Exact]
    ) -> Atr:
        atr = parse_atr(raw)
        resets.send_good_atr(self._session, raw, self._await_reset(raw, atr.inverse, warm, cold_atr), delay, gaps)
        return atr

    def _settle(self, atr: Atr, exchange_ifs: bool) -> None:
        if request := pps.take_request(self._session, atr):
            pps.send_response(self._session, request)
        self._enter(atr, request, exchange_ifs)

    def _enter(self, atr: Atr, settled: Pps | None, exchange_ifs: bool) -> None:
        protocol = pps.enter_protocol(self._session, atr, settled)
        self._t1 = BlockLink(self._session, atr.specific_byte("A", 1)) if protocol == 1 else None
        if self._t1 and exchange_ifs:
            self._t1.exchange_ifs()

    def _expect_deactivation(self, window: Window | None, why: str = "") -> None:
        if self._t1:
            self._t1.expect_deactivation(window, why)
        else:
            resets.expect_deactivation(self._session, window, why)

    def _transmission(
        self, content: tuple[ScriptBlock | Bytes, ...], delivered: bool = True, late_at: int | None = None
    ) -> Transmission:
        if len(content) == 1 and isinstance(content[0], ScriptBlock):
            return self._blocks.transmission(content[0], delivered, late_at)
        parts = [part for part in content if isinstance(part, Bytes)]
        if not parts or len(parts) != len(content):
            raise TypeError("send one block, or one or more of ack(), data(), status() and NULL")
        transmission = self._t0.transmission(*parts)
        return self._t1.raw_transmission(transmission) if self._t1 else transmission


def _bytes(atr: str | bytes | None) -> bytes | None:
    return parse_hex(atr) if isinstance(atr, str) else atr


def _checked(window: Window) -> Window:
    if not isinstance(window, Window):
        raise TypeError(f"a window comes from card.timing, such as card.timing.after_bwt(), and {window!r} is not one")
    return window
