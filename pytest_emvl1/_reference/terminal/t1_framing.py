"""T=1 on the line: sending a block, and receiving one within its waiting times."""

from fractions import Fraction

from ..._iso7816.block import LEN_INDEX, OVERHEAD, PROLOGUE_LENGTH, Block
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import checksum
from ..._line.port import Task
from .atr_rules import Parameters
from .slot import SessionEnd, Slot, Timeout

SHORTEST_SPACING = Fraction("10.8")


class BadBlock(Exception):
    def __init__(self, code: int) -> None:
        self.code = code
        """The error code for the R-block."""


class Framing:
    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        self.slot, self.tuning, self.d = slot, slot.tuning, parameters.d
        tuning, etu = slot.tuning, slot.etu
        cwt = (1 << parameters.cwi) + 11
        self.bwt = (960 * INITIAL_ETU * self.d << parameters.bwi) // parameters.f + 11
        spacing = slot.cycles(12 + parameters.extra_guard_time) + tuning.guard_time.at(etu)
        self.spacing = min(spacing, slot.cycles(cwt))
        self.time_outs = parameters.bwi + parameters.cwi
        self.guard_time = slot.cycles(22) + tuning.turnaround.at(etu)
        self.deaf_times = slot.deaf_times(*((SHORTEST_SPACING, 21) if slot.tolerant else (11, 22)))
        self.cwt = slot.timeout(tuning.cwt, slot.cycles(cwt + 4 * slot.tolerant), slot.cycles(cwt + 4_800))
        self._block_timeouts: dict[int | None, Timeout] = {}

    def send(self, block: Block) -> Task[None]:
        yield from self.slot.send(self.encode(block), self.spacing, self.guard_time)

    def encode(self, block: Block) -> bytes:
        return block.encode()

    def block_timeout(self, extension: int | None) -> Timeout:
        if extension not in self._block_timeouts:
            slot, multiplier = self.slot, extension or 1
            self._block_timeouts[extension] = slot.timeout(
                self.tuning.wtx if extension else self.tuning.bwt,
                slot.cycles(multiplier * (self.bwt + 960 * self.d * slot.tolerant)),
                slot.cycles(multiplier * (self.bwt + 4_800 * self.d)),
            )
        return self._block_timeouts[extension]

    def receive(self, extension: int | None) -> Task[Block]:
        """The next block, if its framing is right. `extension` is the WTX multiplier just granted."""
        slot = self.slot
        raw, length, parity_ok = bytearray(), OVERHEAD, True
        timeout, choice = self.block_timeout(extension), slot.ics.on_bwt_timeout
        while len(raw) < length:
            last = slot.last_start
            heard = yield from slot.receive(last + timeout.expiry, last + self.deaf_times[slot.sent_last])
            if not heard:
                if self.tuning.refuses_len_ff_at_sight and length == OVERHEAD + 0xFF:
                    choice = "block"
                yield from self.time_out(last + timeout.action, choice)
                return self.incomplete(bytes(raw))
            raw.append(heard.value)
            parity_ok &= heard.parity_ok
            timeout, choice = self.cwt, slot.ics.on_cwt_timeout
            if len(raw) < PROLOGUE_LENGTH:
                raw += slot.receive_run(PROLOGUE_LENGTH - len(raw), self.deaf_times[False], timeout.expiry)
            if len(raw) == PROLOGUE_LENGTH:
                length += self.inf_length(raw[1], raw[LEN_INDEX])
            if len(raw) >= PROLOGUE_LENGTH:
                raw += slot.receive_run(length - len(raw), self.deaf_times[False], timeout.expiry)
        if self.is_damaged(parity_ok, checksum(bytes(raw)) == 0):
            raise BadBlock(self.tuning.transmission_error_code)
        return Block(raw[1], bytes(raw[PROLOGUE_LENGTH:-1]), raw[0])

    def inf_length(self, pcb: int, announced: int) -> int:
        return announced

    def is_damaged(self, parity_ok: bool, lrc_ok: bool) -> bool:
        return not (parity_ok and lrc_ok)

    def incomplete(self, raw: bytes) -> Block:
        raise BadBlock(self.tuning.other_error_code)

    def time_out(self, action: int, choice: str) -> Task[None]:
        slot = self.slot
        if choice == "either":
            self.time_outs += 1
            choice = "deactivate" if self.tuning.deactivating_timeouts >> self.time_outs % 4 & 1 else "block"
        if choice == "deactivate":
            slot.port.wait_until(action)
            raise SessionEnd
        while self.tuning.waits_for_silence and (yield from slot.receive(action)):
            action = max(action, slot.last_start + self.guard_time)
        slot.port.wait_until(action)
