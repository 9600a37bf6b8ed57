"""Section 5.8: how the terminal maps APDUs onto T=0. The next command shows what the application got."""

from pytest_emvl1 import (
    Card,
    Loopback,
    Response,
    Variant,
    ack,
    case,
    command,
    data,
    get_response,
    header,
    status,
    subcase,
)

from .subcases import ATR_T0, ATR_T0_MINIMUM_GUARD
from .t0.reading import INS

LICC = 8
INS_COMPLEMENT = command(2).ins ^ 0xFF
ERRORS_AFTER_GET_RESPONSE = [subcase(y, sw, error=sw) for y, sw in enumerate(("62 81", "67 00", "6F 00", "6A 86"))]
WARNINGS = ("62 83", "63 C1")


def statuses(*values: str) -> list[Variant]:
    return [subcase(y, sw, sw=sw) for y, sw in enumerate(values)]


@case("1CF.151", "Case 1 command", atr=ATR_T0, optional=True)
def test_case_1(card: Card, loopback: Loopback) -> None:
    """The terminal must send the header with P3 = 00, and hand 90 00 to the application."""
    loopback.must_show_status()
    card.start()
    card.expect(header(loopback.steer(command(1))))
    card.send(status(loopback.response().status))
    loopback.finish()


@case(
    "1CF.152",
    "Case 2 command answered with 6C",
    [subcase(0, "Licc = 18", licc=0x18), subcase(1, "Licc is INS complemented", licc=INS_COMPLEMENT)],
    atr=ATR_T0,
)
def test_case_2_wrong_length(card: Card, loopback: Loopback, licc: int) -> None:
    """The terminal must send the header again with P3 = Licc, hand the response up and continue the session."""
    card.start()
    read = loopback.steer(command(2, le=0))
    card.expect(header(read))
    card.send(status(f"6C {licc:02X}"))
    card.expect(header(read, p3=licc))
    response = loopback.response(length=licc)
    card.send(ack(read), data(response.data), status(response.status))
    loopback.finish()


@case("1CF.153", "Case 2 command answered with an error", atr=ATR_T0)
def test_case_2_error(card: Card, loopback: Loopback) -> None:
    """The terminal must end the command and hand the status to the application."""
    card.start()
    card.expect(header(loopback.steer(command(2, le=0))))
    card.send(status(loopback.response(length=0, status="6A 83").status))
    loopback.finish()


@case("1CF.154", "Case 2 command answered with 6C, then 61", atr=ATR_T0_MINIMUM_GUARD)
def test_case_2_wrong_length_then_more_data(card: Card, loopback: Loopback) -> None:
    """The terminal must send the header again with P3 = Licc, then GET RESPONSE for at most yy bytes after
    each 61 yy, hand the whole response up and continue the session.
    """
    card.start()
    read = loopback.steer(command(2, le=0))
    card.expect(header(read))
    card.send(status("6C 28"))
    card.expect(header(read, p3=0x28))
    card.offer(loopback.response(length=0x28), portion=0x18)
    loopback.finish()


@case("1CF.155", "Case 3 command", statuses("90 00", *WARNINGS, "91 08"), atr=ATR_T0)
def test_case_3(card: Card, loopback: Loopback, sw: str) -> None:
    """The terminal must send the data after INS, end the command on the status, hand that up and continue."""
    card.start()
    card.expect_command(loopback.steer(command(3, lc=16)))
    card.send(status(loopback.response(status=sw).status))
    loopback.finish()


@case("1CF.156", "Case 4 command", [subcase(0, sw="90 00")], atr=ATR_T0)
@case("1CF.158", "Case 4 command with a warning after the response data", statuses(*WARNINGS), atr=ATR_T0_MINIMUM_GUARD)
def test_case_4(card: Card, loopback: Loopback, sw: str) -> None:
    """The terminal must send the data after INS and GET RESPONSE with P3 = Licc after 61 Licc, hand data
    and status up and continue the session. Under EMV 4.3 it may ask for less.
    """
    card.start()
    card.expect_command(loopback.steer(command(4, lc=16)))
    card.offer(loopback.response(length=LICC, status=sw), exact=True)
    loopback.finish()


@case("1CF.157", "Case 4 command answered in parts", atr=ATR_T0_MINIMUM_GUARD)
def test_case_4_in_parts(card: Card, loopback: Loopback) -> None:
    """The terminal must send GET RESPONSE for at most yy bytes after each 61 yy, hand the whole response up
    and continue the session.
    """
    card.start()
    card.expect_command(loopback.steer(command(4)))
    card.offer(loopback.response(length=0x38), portion=0x18)
    loopback.finish()


@case("1CF.159", "Case 4 command with a status after the command data", [subcase(0, "warning")], atr=ATR_T0)
def test_case_4_warning(card: Card, loopback: Loopback) -> None:
    """After 62 xx, 63 xx or 9x xx, 9x 00 included, the terminal must send GET RESPONSE with P3 = 00, then with
    P3 = Licc after 6C Licc or 61 Licc. The application must get the data with the first status.
    """
    card.start()
    for sw1, warnings in (("6C", (*WARNINGS, "9F 10", "91 00")), ("61", ("62 00", "63 00", "90 01", "9F 00"))):
        for warning in warnings:
            card.expect_command(loopback.steer(command(4)))
            response = loopback.response(length=LICC, status=warning)
            card.send(status(warning))
            card.expect(get_response(0))
            if sw1 == "61":
                card.offer(Response(response.data, b"\x90\x00"), exact=True)
            else:
                card.send(status(f"6C {LICC:02X}"))
                card.expect(get_response(LICC))
                card.send(INS, data(response.data), status("90 00"))
    loopback.finish()


@case("1CF.159", "Case 4 command with a status after the command data", [subcase(1, "error")], atr=ATR_T0)
def test_case_4_error(card: Card, loopback: Loopback) -> None:
    """After an error or 90 00 the terminal must end the command without GET RESPONSE, and hand the status up."""
    card.start()
    for error in ("64 00", "69 85", "6A 83", "90 00"):
        card.expect_command(loopback.steer(command(4)))
        card.send(status(loopback.response(length=0, status=error).status))
    loopback.finish()


@case("1CF.160", "Case 4 command with an error on GET RESPONSE", ERRORS_AFTER_GET_RESPONSE, atr=ATR_T0)
def test_case_4_error_on_get_response(card: Card, loopback: Loopback, error: str) -> None:
    """After 61 xx the terminal must send GET RESPONSE, end the command on the error and hand that up."""
    card.start()
    card.expect_command(loopback.steer(command(4)))
    card.send(status(f"61 {LICC:02X}"))
    card.expect_get_response(LICC)
    card.send(status(loopback.response(length=0, status=error).status))
    loopback.finish()


@case("1CF.161", "Case 4 command with a warning, then an error", ERRORS_AFTER_GET_RESPONSE, atr=ATR_T0)
def test_case_4_warning_then_error(card: Card, loopback: Loopback, error: str) -> None:
    """After 62 xx or 63 xx the terminal must send GET RESPONSE with P3 = 00, end the command on the error,
    and hand up the warning.
    """
    card.start()
    for warning in WARNINGS:
        card.expect_command(loopback.steer(command(4)))
        card.send(status(loopback.response(length=0, status=warning).status))
        card.expect(get_response(0))
        card.send(status(error))
    loopback.finish()


@case(
    "1CF.162",
    "A status answers the header",
    [subcase(y, f"case {apdu_case}", apdu_case=apdu_case) for y, apdu_case in enumerate((2, 3, 4))],
    atr=ATR_T0,
)
def test_status_after_header(card: Card, loopback: Loopback, apdu_case: int) -> None:
    """On a warning, and on an error, the terminal must end the command and hand the status up."""
    card.start()
    for sw in (*WARNINGS, "6D 00"):
        card.expect(header(loopback.steer(command(apdu_case))))
        card.send(status(loopback.response(length=0, status=sw).status))
    loopback.finish()
