"""A loop-back application on a PC/SC reader."""

from collections.abc import Callable
from typing import NamedTuple

from .._iso7816.apdu import GET_RESPONSE, MORE_DATA, SUCCESS, WRONG_LENGTH, Command
from .._reference.loopback import application
from .pcsc_client import ExchangeFailed, NoCard, PcscReader

Transmit = Callable[[bytes], bytes]
ORDERLY_ENDS = {"visa": "6A 82.", "emvco": "the response that ends the test."}
_STATUS_LENGTH = 2
_WARNINGS = (0x62, 0x63)
_MOST_PORTIONS = 256
_END_OF_TEST = 0x70


class Session(NamedTuple):
    """How one card session went."""

    exchanges: int
    ending: str
    """Completes "... exchanges, then"."""
    lacked_transport: bool = False
    """A T=0 procedure byte reached the application."""

    @property
    def is_orderly(self) -> bool:
        return self.ending in ORDERLY_ENDS.values()

    def describe(self) -> str:
        count = "1 exchange" if self.exchanges == 1 else f"{self.exchanges} exchanges"
        return f"{count}, then {self.ending}"


def run_session(
    reader: PcscReader, loopback: str, *, transport: bool = False, watch: Callable[[bytes, bytes], None] | None = None
) -> Session:
    """From SELECT to deactivation. `watch` gets each command and its response. Raises `Unavailable`."""
    steering, exchanges, lacked_transport = application(loopback), 0, False
    try:
        reader.connect()
        command: Command | None = steering.first_command()
        while command:
            if transport and reader.protocol == 0:
                response = carry_over_t0(command, reader.transmit)
            else:
                response = _with_status(reader.transmit(command.encode()))
                lacked_transport |= reader.protocol == 0 and response[-2] in (MORE_DATA, WRONG_LENGTH)
            exchanges += 1
            if watch:
                watch(command.encode(), response)
            command = steering.next_command(response)
    except ExchangeFailed as error:
        return Session(exchanges, str(error), lacked_transport)
    except NoCard:
        return Session(exchanges, "the card was pulled out.", lacked_transport)
    finally:
        reader.power_off()
    if loopback == "emvco" and response[1] != _END_OF_TEST:
        return Session(exchanges, "a response whose data is no command.", lacked_transport)
    return Session(exchanges, ORDERLY_ENDS[loopback], lacked_transport)


def carry_over_t0(command: Command, transmit: Transmit) -> bytes:
    """EMV's transport layer, for a reader that takes only a header and its data."""

    def exchange(tpdu: bytes, reads: bool = True) -> tuple[bytes, bytes]:
        reply = _with_status(transmit(tpdu))
        if reads and reply[-2] == WRONG_LENGTH:
            reply = _with_status(transmit(tpdu[:4] + reply[-1:]))
        return reply[:-_STATUS_LENGTH], reply[-_STATUS_LENGTH:]

    data, status = exchange(command.t0_header + command.data, reads=command.case == 2)
    warning = b""
    if command.case == 4 and (status[0] in _WARNINGS or (status[0] >> 4 == 0x9 and status != SUCCESS)):
        warning = status
        data, status = exchange(GET_RESPONSE + b"\0")
    for _ in range(_MOST_PORTIONS):
        if status[0] != MORE_DATA:
            break
        portion, status = exchange(GET_RESPONSE + status[1:])
        data += portion
    return data + (warning or status)


def _with_status(response: bytes) -> bytes:
    if len(response) < _STATUS_LENGTH:
        raise ExchangeFailed("a response without a status.")
    return response
