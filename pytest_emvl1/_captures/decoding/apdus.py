"""From messages to the commands and responses of the applications."""

from dataclasses import dataclass, field

from ..._iso7816 import block as t1
from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, SUCCESS, WRONG_LENGTH
from ..._trace.events import Side
from .model import Character, End, Item, Kind, Message

_SIM_MORE_DATA = 0x9F
_WARNINGS = (0x62, 0x63)
_CHAIN_ENDS = (t1.s_pcb(t1.RESYNCH, response=True), t1.s_pcb(t1.ABORT, response=True))


@dataclass
class Apdu:
    time: float
    sent: list[Character]
    received: list[Character] = field(default_factory=list)
    status: list[Character] = field(default_factory=list)
    """Only T=0 keeps it apart."""
    steps: list["Apdu"] = field(default_factory=list)
    """The T=0 commands that carried it, if it took more than one."""
    sure: bool = True
    """False if the line does not show which way the data went."""

    @property
    def command(self) -> bytes:
        return bytes([one.value for one in self.sent])

    @property
    def response(self) -> bytes:
        """Empty if none came."""
        return bytes([one.value for one in self.received + self.status])


class ApduAssembler:
    """Sees every item in order, and returns each APDU once nothing more can belong to it."""

    def __init__(self) -> None:
        self._open: Apdu | None = None
        self._steps: list[Apdu] = []

    def see(self, item: Item) -> list[Apdu]:
        if isinstance(item, End):
            return self._close()
        if not isinstance(item, Message):
            return []
        return self._see_block(item) if item.kind is Kind.BLOCK else self._see_t0(item)

    def _see_block(self, message: Message) -> list[Apdu]:
        block = message.block
        if block and block.pcb in _CHAIN_ENDS:
            return self._close()
        if not (block and message.delivers):
            return []
        if message.side is Side.TERMINAL:
            self._open = self._open or Apdu(message.time, [])
            self._open.sent += message.information
        elif self._open:
            self._open.received += message.information
            return [] if block.more else self._close()
        return []

    def _see_t0(self, message: Message) -> list[Apdu]:
        done = []
        if message.kind is Kind.HEADER:
            done = [] if self._steps and _continues(self._steps[-1], message.data) else self._close()
            self._steps.append(Apdu(message.time, message.accepted))
        elif self._steps and message.kind in (Kind.DATA, Kind.STATUS):
            step = self._steps[-1]
            step.sure &= message.sure
            part = step.status if message.kind is Kind.STATUS else step.received
            (step.sent if message.side is Side.TERMINAL else part).extend(message.accepted)
        return done

    def _close(self) -> list[Apdu]:
        apdu, steps = self._open, self._steps
        self._open, self._steps = None, []
        if len(steps) > 1:
            status = steps[0 if _is_warning(steps[0]) and steps[-1].status else -1].status
            received = [one for step in steps for one in step.received]
            return [Apdu(steps[0].time, steps[0].sent, received, status, steps, all(step.sure for step in steps))]
        return [apdu] if apdu else steps


def _continues(last: Apdu, header: bytes) -> bool:
    """Whether a header is the transport layer's own sequel to the command before."""
    if len(last.status) < 2 or len(header) < HEADER_LENGTH:
        return False
    sw1, sw2 = (one.value for one in last.status)
    if sw1 == WRONG_LENGTH:
        return header == last.command[:4] + bytes([sw2])
    return header[1:4] == GET_RESPONSE[1:] and (sw1 in (MORE_DATA, _SIM_MORE_DATA) or _is_warning(last))


def _is_warning(step: Apdu) -> bool:
    """After a command with data, such a status leaves the response to be fetched, and stays its status."""
    status = bytes(one.value for one in step.status)
    if len(step.sent) <= HEADER_LENGTH or len(status) < 2 or status == SUCCESS:
        return False
    return status[0] in _WARNINGS or (status[0] >> 4 == 9 and status[0] != _SIM_MORE_DATA)
