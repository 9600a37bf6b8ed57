"""A small application, with a command of each ISO case."""

from ..._iso7816.apdu import SUCCESS, Command, Response

AID = bytes.fromhex("F0 45 4D 56 4C 31")
SELECT, ACTIVATE_FILE, GET_CHALLENGE, INTERNAL_AUTHENTICATE = 0xA4, 0x44, 0x84, 0x88
READ_RECORD, WRITE_BINARY, PUT_DATA = 0xB2, 0xD0, 0xDA
NOT_FOUND, WRONG_CLASS, UNKNOWN_INSTRUCTION = b"\x6a\x82", b"\x6e\x00", b"\x6d\x00"
RECORD_LENGTHS = {2: 40}
USUAL_RECORD_LENGTH = 18


class Application:
    def __init__(self, aid: bytes) -> None:
        self.aid = aid or AID

    def takes_data(self, ins: int) -> bool:
        return ins in (SELECT, INTERNAL_AUTHENTICATE, WRITE_BINARY, PUT_DATA)

    def is_slow(self, ins: int) -> bool:
        return ins == INTERNAL_AUTHENTICATE

    def execute(self, command: Command) -> Response:
        cla, ins, p1, _ = command.header
        if cla & 0x7F:
            return Response(b"", WRONG_CLASS)
        if ins == SELECT:
            if command.data != self.aid:
                return Response(b"", NOT_FOUND)
            return Response(bytes([0x6F, len(self.aid) + 2, 0x84, len(self.aid)]) + self.aid, SUCCESS)
        if ins == READ_RECORD:
            length = RECORD_LENGTHS.get(p1, USUAL_RECORD_LENGTH) - 2
            return Response(bytes([0x70, length]) + _filler(length), SUCCESS)
        if ins == GET_CHALLENGE:
            return Response(_filler(command.le or 8), SUCCESS)
        if ins == INTERNAL_AUTHENTICATE:
            return Response(command.data[::-1], SUCCESS)
        return Response(b"", SUCCESS if ins in (ACTIVATE_FILE, WRITE_BINARY, PUT_DATA) else UNKNOWN_INSTRUCTION)


def _filler(length: int) -> bytes:
    """Varied bytes, so that every bit edge shows."""
    return bytes((0x55 + 0x3B * index) % 256 for index in range(length))
