"""The card's side of T=1."""

from ..._ics.model import CardIcs
from ..._iso7816 import block as t1
from ..._iso7816.apdu import parse_command
from ..._iso7816.atr import Atr
from ..._iso7816.block import Block
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import checksum
from ..._line.actions import Heard
from ..._line.port import Task
from .application import Application
from .uart import Mute, Uart

WRONG_LENGTH = b"\x67\x00"
IFS_REQUEST, WTX_REQUEST = t1.s_pcb(t1.IFS), t1.s_pcb(t1.WTX)


class T1:
    max_rejections = 2
    max_repetitions = 1

    def __init__(self, uart: Uart, atr: Atr, application: Application, ics: CardIcs) -> None:
        self.uart, self.tuning, self.application, self.ics = uart, uart.tuning, application, ics
        waiting = atr.specific_byte("B", 1)
        bwi, cwi = divmod(0x4D if waiting is None else waiting, 16)
        self.cwt = int(((1 << cwi) + 11) * uart.etu)
        self.bwt = (960 * INITIAL_ETU << bwi) + int(11 * uart.etu)
        self.ifsc, self.ifsd = atr.specific_byte("A", 1) or 32, 32
        self.own_next = self.reader_next = 0
        self.command = b""
        self.requests = [Block(IFS_REQUEST, bytes([self.tuning.new_ifsc]))] if self.tuning.new_ifsc else []
        """To make before the next response."""
        self.request: Block | None = None
        """Made, and not yet answered."""
        self.unsent: list[bytes] = []
        self.last_block: Block | None = None
        self.last_i_block: Block | None = None
        self.rejections = self.repetitions = self.ifs_requests = 0

    def serve(self) -> Task[None]:
        while True:
            heard = yield from self.receive()
            self.last_block = self.react(heard)
            yield from self.send(self.last_block)

    def receive(self) -> Task[list[Heard]]:
        uart = self.uart
        timeout = uart.cycles(self.tuning.character_timeout, self.cwt)
        heard = yield from uart.receive(1)
        heard += yield from uart.receive(t1.PROLOGUE_LENGTH - 1, timeout)
        if len(heard) == t1.PROLOGUE_LENGTH:
            heard += yield from uart.receive(heard[t1.LEN_INDEX].value + 1, timeout)
        return heard

    def send(self, block: Block) -> Task[None]:
        uart, tuning = self.uart, self.tuning
        uart.rest(tuning.turnaround, self.bwt)
        yield from uart.send(self.encode(block), uart.cycles(tuning.spacing, self.cwt))
        in_command = self.command or self.unsent or self.request
        uart.rest(tuning.ready_in_command if in_command else tuning.ready_after_command)

    def encode(self, block: Block) -> bytes:
        return block.encode()

    def react(self, heard: list[Heard]) -> Block:
        raw = bytes([one.value for one in heard])
        is_whole = len(raw) >= t1.OVERHEAD and len(raw) == raw[t1.LEN_INDEX] + t1.OVERHEAD
        if not (is_whole and self.parity_is_right(heard) and self.lrc_is_right(raw)):
            return self.reject(self.tuning.error_codes[0])
        block = Block(raw[1], raw[t1.PROLOGUE_LENGTH : -1], raw[0])
        if not self.is_valid(block):
            return self.reject(self.tuning.error_codes[1])
        self.rejections = 0
        return {"I": self.take_i_block, "R": self.take_r_block, "S": self.take_s_block}[block.kind](block)

    def parity_is_right(self, heard: list[Heard]) -> bool:
        return all(one.parity_ok for one in heard)

    def lrc_is_right(self, raw: bytes) -> bool:
        return checksum(raw) == 0

    def is_valid(self, block: Block) -> bool:
        if block.nad:
            return False
        if block.kind == "I":
            has_turn = not (self.unsent or self.request)
            return has_turn and block.number == self.reader_next and len(block.inf) <= self.ifsc
        if block.kind == "R":
            is_due = self.unsent if block.number == self.own_next else self.last_i_block
            return not block.inf and bool(self.request or is_due)
        if self.request:
            return block == Block(self.request.pcb | t1.S_RESPONSE, self.request.inf)
        return block.pcb == IFS_REQUEST and len(block.inf) == 1 and 0x10 <= block.inf[0] <= 0xFE

    def reject(self, code: int) -> Block:
        self.rejections += 1
        if self.rejections > self.max_rejections:
            raise Mute
        return self.request or Block(t1.r_pcb(self.reader_next, code))

    def repeat(self, block: Block) -> Block:
        self.repetitions += 1
        if self.repetitions > self.max_repetitions:
            raise Mute
        return block

    def take_i_block(self, block: Block) -> Block:
        self.reader_next ^= 1
        self.repetitions, self.last_i_block = 0, None
        self.command += block.inf
        if block.more:
            return self.acknowledgement()
        command, self.command = self.command, b""
        self.unsent = self.split(self.execute(command))
        return self.go_on()

    def acknowledgement(self) -> Block:
        return Block(t1.r_pcb(self.reader_next))

    def take_r_block(self, block: Block) -> Block:
        if self.request:
            return self.repeat(self.request)
        if block.number != self.own_next and self.last_i_block:
            return self.repeat(self.last_i_block)
        return self.go_on()

    def take_s_block(self, block: Block) -> Block:
        if not self.request:
            return self.answer_ifs(block)
        if self.request.pcb == WTX_REQUEST:
            granted = (block.inf[0] - 1) * self.bwt
            self.uart.port.wait_until(
                self.uart.last_start + granted + self.uart.cycles(self.tuning.extended_work, self.bwt)
            )
        else:
            self.ifsc = block.inf[0]
        return self.go_on()

    def answer_ifs(self, request: Block) -> Block:
        self.ifsd = request.inf[0]
        self.ifs_requests += 1
        if self.tuning.counts_all_ifs_requests and self.ifs_requests > 1 + self.max_repetitions:
            raise Mute
        response = Block(IFS_REQUEST | t1.S_RESPONSE, request.inf)
        return self.repeat(response) if response == self.last_block else response

    def execute(self, raw: bytes) -> bytes:
        try:
            command = parse_command(raw)
        except ValueError:
            return WRONG_LENGTH
        if self.application.is_slow(command.ins):
            self.uart.rest(self.tuning.work, self.bwt)
            if self.ics.requests_wtx:
                self.requests += [Block(WTX_REQUEST, bytes([self.tuning.multiplier]))] * self.tuning.extensions
        return self.application.execute(command).encode()

    def split(self, response: bytes) -> list[bytes]:
        size = min(self.ifsd, self.tuning.buffer) if self.ics.chains else self.ifsd
        parts = [response[start : start + size] for start in range(0, len(response), size)]
        ends_empty = self.tuning.always_chains or (len(parts) > 1 and self.tuning.ends_chain_empty)
        return [*parts, b""] if ends_empty else parts

    def go_on(self) -> Block:
        """The next request, or else the next block of the response."""
        self.repetitions = 0
        self.request = self.requests.pop(0) if self.requests else None
        if self.request:
            return self.request
        inf = self.unsent.pop(0)
        self.last_i_block = Block(t1.i_pcb(self.own_next, bool(self.unsent)), inf)
        self.own_next ^= 1
        return self.last_i_block
