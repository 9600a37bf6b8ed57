"""The PC/SC client, with a stand-in for pyscard as it is on Windows."""

import sys
from ctypes import c_int32
from types import SimpleNamespace

import pytest

from pytest_emvl1._benches.pcsc_client import ExchangeFailed, PcscReader, Unavailable, choose_reader
from pytest_emvl1._input.errors import InputError

NO_SERVICE, SERVICE_STOPPED, UNRESPONSIVE = (c_int32(code).value for code in (0x8010001D, 0x8010001E, 0x80100066))


@pytest.fixture
def windows(monkeypatch):
    def message(code):
        if code != c_int32(code).value:
            raise OverflowError("in method 'SCardGetErrorMessage', argument 1 of type 'long'")
        return "The smart card is not responding to a reset.\r\n" if code == UNRESPONSIVE else None

    scard = SimpleNamespace(
        SCARD_SCOPE_USER=0,
        SCARD_E_NO_SERVICE=NO_SERVICE,
        SCARD_E_SERVICE_STOPPED=SERVICE_STOPPED,
        SCardEstablishContext=lambda scope: (0, 1),
        SCardListReaders=lambda context, groups: (0, ["Acme 0"]),
        SCardGetErrorMessage=message,
    )
    monkeypatch.setitem(sys.modules, "smartcard.scard", scard)
    monkeypatch.setattr("pytest_emvl1._benches.pcsc_client.sys", SimpleNamespace(platform="win32"))
    return scard


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        (UNRESPONSIVE, ExchangeFailed, r"^PC/SC error 80100066: The smart card is not responding to a reset\.$"),
        (0x45D, ExchangeFailed, r"^PC/SC error 0000045D: unknown\.$"),
        (SERVICE_STOPPED, Unavailable, "while no reader is plugged in"),
    ],
)
def test_a_failed_call_on_windows(windows, code, kind, words):
    windows.SCardTransmit = lambda card, protocol, command: (code, [])
    with pytest.raises(kind, match=words):
        PcscReader("", "test").transmit(bytes(4))


def test_windows_without_a_reader_has_no_service(windows):
    windows.SCardEstablishContext = lambda scope: (NO_SERVICE, 0)
    with pytest.raises(InputError, match="plug the reader in"):
        PcscReader("", "test")


def test_choosing_a_reader():
    names = ["Acme 1", "Acme 10", "Zeta Twin 00 00"]
    assert choose_reader("acme 1", names) == "Acme 1"
    assert choose_reader(' "twin" ', names) == choose_reader("", names[2:]) == "Zeta Twin 00 00"
    with pytest.raises(InputError, match=r"Several PC/SC readers fit: 'Acme 1', 'Acme 10'\."):
        choose_reader("Acme", names)
    with pytest.raises(InputError, match="Did you mean 'Zeta Twin 00 00'"):
        choose_reader("Zeta Twain", names)
