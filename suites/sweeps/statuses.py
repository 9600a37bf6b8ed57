"""Each place where a status may come in T=0, and what EMV 4.3 Book 1 §9.3.1.1 makes of it there."""

from collections.abc import Callable

from pytest_emvl1 import Card, Loopback, Response, ack, command, data, get_response, header, status

from ..emvco.t0.reading import INS

SUCCESS = b"\x90\x00"
STATUS_SW1 = (0x90, *range(0x91, 0xA0), *range(0x62, 0x6C), 0x6D, 0x6E, 0x6F)
WARNING = b"\x62\x83"
UNSEEN = b"\x5a\x5a"
"""Data that neither application shows, for where a terminal may keep it or drop it."""

Place = Callable[[Card, Loopback, bytes], None]


def is_warning(sw: bytes) -> bool:
    return sw[0] in (0x62, 0x63) or (sw[0] >> 4 == 0x9 and sw != SUCCESS)


def is_error(sw: bytes) -> bool:
    return 0x64 <= sw[0] <= 0x6F


def response_data(loopback: Loopback, sw: bytes, handed_up: bytes | None = None) -> bytes:
    """ISO/IEC 7816-4 has no data beside an error, so a terminal need not hand that up."""
    return loopback.response(length=0 if is_error(sw) else 8, status=handed_up or sw).data or UNSEEN


def answers_header(apdu_case: int) -> Place:
    def play(card: Card, loopback: Loopback, sw: bytes) -> None:
        card.expect(header(loopback.command if apdu_case == 4 else loopback.steer(command(apdu_case))))
        card.send(status(loopback.response(length=0, status=sw).status))

    return play


def follows_case_2_data(card: Card, loopback: Loopback, sw: bytes) -> None:
    read = loopback.steer(command(2, le=len(UNSEEN) if is_error(sw) else 8))
    card.expect(header(read))
    card.send(ack(read), data(response_data(loopback, sw)), status(sw))


def cuts_case_2_data(card: Card, loopback: Loopback, sw: bytes) -> None:
    read = loopback.steer(command(2))
    card.expect(header(read))
    loopback.response(length=0, status=sw)
    card.send(*[ack(read, one_byte=True), data(UNSEEN[:1])] * len(UNSEEN), status(sw))


def follows_case_3_data(card: Card, loopback: Loopback, sw: bytes) -> None:
    card.expect_command(loopback.steer(command(3)))
    card.send(status(loopback.response(status=sw).status))


def cuts_case_3_data(card: Card, loopback: Loopback, sw: bytes) -> None:
    write = loopback.steer(command(3))
    card.expect(header(write))
    card.send(ack(write, one_byte=True))
    card.expect(data(write.data[:1]))
    card.send(status(loopback.response(status=sw).status))


def follows_case_4_data(card: Card, loopback: Loopback, sw: bytes) -> None:
    card.expect_command(loopback.command)
    response = loopback.response(length=8 * is_warning(sw), status=sw)
    card.send(status(sw))
    if is_warning(sw):
        card.expect(get_response(0))
        card.offer(Response(response.data, SUCCESS))


def answers_get_response(card: Card, loopback: Loopback, sw: bytes) -> None:
    card.expect_command(loopback.command)
    card.send(status("61 01"))
    card.expect(get_response(1))
    card.send(status(loopback.response(length=0, status=sw).status))


def follows_get_response_data(card: Card, loopback: Loopback, sw: bytes) -> None:
    card.expect_command(loopback.command)
    card.offer(Response(response_data(loopback, sw), sw))


def answers_get_response_after_warning(card: Card, loopback: Loopback, sw: bytes) -> None:
    card.expect_command(loopback.command)
    card.send(status(loopback.response(length=0, status=WARNING).status))
    card.expect(get_response(0))
    card.send(status(sw))


def follows_data_after_warning(card: Card, loopback: Loopback, sw: bytes) -> None:
    card.expect_command(loopback.command)
    content = response_data(loopback, sw, handed_up=WARNING)
    card.send(status(WARNING))
    card.expect(get_response(0))
    card.send(status(bytes([0x6C, len(content)])))
    card.expect(get_response(len(content)))
    card.send(INS, data(content), status(sw))


PLACES: dict[str, Place] = {
    **{f"after a case {apdu_case} header": answers_header(apdu_case) for apdu_case in (1, 2, 3, 4)},
    "after case 2 data": follows_case_2_data,
    "within case 2 data": cuts_case_2_data,
    "after case 3 data": follows_case_3_data,
    "within case 3 data": cuts_case_3_data,
    "after case 4 data": follows_case_4_data,
    "after GET RESPONSE": answers_get_response,
    "after the data of GET RESPONSE": follows_get_response_data,
    "after a warning's GET RESPONSE": answers_get_response_after_warning,
    "after the data of a warning's GET RESPONSE": follows_data_after_warning,
}
