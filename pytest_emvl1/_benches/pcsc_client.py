"""A PC/SC reader through pyscard, with errors in plain words."""

import sys
from contextlib import suppress
from typing import Any

from .._input.errors import InputError, import_extra, nearest

_RETURN_CODE = 0xFFFF_FFFF
_POLL_MS = 250
_POLLS_TO_NOTICE = 5
_NO_SERVICE = "The PC/SC service is not running. {cure}"
_SERVICE_CURES = {
    "win32": "Windows stops it while no reader is plugged in: plug the reader in. If it is, check its driver in "
    "Device Manager, and that the Smart Card service is not disabled.",
    "darwin": "macOS starts it by itself: plug the reader in again.",
}
_START_PCSCD = "Start pcscd."
_READER_GONE = "The reader '{}' is gone. Check its cable."
_PULLED = "The card was pulled out of the reader '{}'. Insert it again."
_EXPLANATIONS = {
    "SCARD_E_NO_SERVICE": _NO_SERVICE,
    "SCARD_E_SERVICE_STOPPED": _NO_SERVICE,
    "SCARD_F_COMM_ERROR": _NO_SERVICE,
    # pcsc-lite gives this code for any connection that the service closes.
    "SCARD_W_SECURITY_VIOLATION": "The PC/SC service has stopped, or its polkit rules refuse this user. Check both.",
    "SCARD_E_UNKNOWN_READER": _READER_GONE,
    "SCARD_E_READER_UNAVAILABLE": _READER_GONE,
    "SCARD_E_SHARING_VIOLATION": "Another program is using the reader '{}'. Close it.",
    "SCARD_E_NO_SMARTCARD": "There is no card in the reader '{}'. Insert one.",
    "SCARD_W_REMOVED_CARD": _PULLED,
}
_ABOUT_THE_CARD = ("SCARD_E_NO_SMARTCARD", "SCARD_W_REMOVED_CARD")


class PcscError(Exception):
    """A PC/SC call failed."""


class Unavailable(PcscError):
    """The service or the reader is missing, taken or of no use."""


class NoCard(PcscError):
    """The slot is empty."""


class ExchangeFailed(PcscError):
    """The reader and the card are there, and did not get on."""


def import_pyscard(purpose: str) -> Any:
    return import_extra("smartcard.scard", "pcsc", purpose)


class PcscReader:
    """One reader, and our exclusive connection to its card."""

    def __init__(self, wanted: str, purpose: str) -> None:
        """`wanted` is a reader's name or a part of it; empty for the only reader. Raises InputError."""
        self._scard = import_pyscard(purpose)
        self.name = wanted
        self._card: int | None = None
        self._protocol = 0
        try:
            (self._context,) = self._call("SCardEstablishContext", self._scard.SCARD_SCOPE_USER)
        except PcscError as error:
            raise InputError(str(error)) from None
        try:
            self.name = choose_reader(wanted, self._scard.SCardListReaders(self._context, [])[1] or [])
        except InputError:
            self.close()
            raise

    @property
    def protocol(self) -> int:
        """The n of the T=n that the service chose."""
        return int(self._protocol == self._scard.SCARD_PROTOCOL_T1)

    def has_card(self) -> bool:
        return bool(self._state(self._scard.SCARD_STATE_UNAWARE) & self._scard.SCARD_STATE_PRESENT)

    def wait_for_card(self) -> None:
        """In short waits, since Ctrl-C cannot interrupt one."""
        state = self._scard.SCARD_STATE_UNAWARE
        while not state & self._scard.SCARD_STATE_PRESENT:
            state = self._state(state)

    def raise_if_pulled(self) -> None:
        """After a failed exchange. libccid also reports a card that the reader has switched off as gone, briefly."""
        if self._soon_shows(present=False) and not self._soon_shows(present=True):
            raise NoCard(_PULLED.format(self.name))

    def connect(self) -> None:
        """Power the card, unless it is powered already, and let the service choose the protocol."""
        try:
            self._card, self._protocol = self._call(
                "SCardConnect", self._context, self.name, self._scard.SCARD_SHARE_EXCLUSIVE, self._protocols(None)
            )
        except ExchangeFailed:
            # The card may be powered all the same, and switching it off takes a handle.
            self._card, _ = self._call("SCardConnect", self._context, self.name, self._scard.SCARD_SHARE_DIRECT, 0)
            raise

    def reset(self, warm: bool, protocol: int | None = None) -> None:
        """Reset the card and start a protocol. Should only the protocol fail, `atr` has the answer all the same."""
        scard = self._scard
        if self._card is None:
            with suppress(ExchangeFailed):
                self.connect()
        how = scard.SCARD_RESET_CARD if warm else scard.SCARD_UNPOWER_CARD
        (self._protocol,) = self._call(
            "SCardReconnect", self._card, scard.SCARD_SHARE_EXCLUSIVE, self._protocols(protocol), how
        )

    def atr(self) -> bytes:
        """The answer to the last reset; empty if the reader got none that it accepts."""
        (states,) = self._call("SCardGetStatusChange", self._context, 0, [(self.name, self._scard.SCARD_STATE_UNAWARE)])
        _, state, atr = states[0]
        return b"" if state & self._scard.SCARD_STATE_MUTE else bytes(atr)

    def transmit(self, command: bytes) -> bytes:
        (response,) = self._call("SCardTransmit", self._card, self._protocol, list(command))
        return bytes(response)

    def power_off(self) -> None:
        """Never raises: without a card or a reader there is nothing to switch off."""
        card, self._card = self._card, None
        if card is not None:
            self._scard.SCardDisconnect(card, self._scard.SCARD_UNPOWER_CARD)

    def close(self) -> None:
        self.power_off()
        self._scard.SCardReleaseContext(self._context)

    def _protocols(self, protocol: int | None) -> int:
        masks = (self._scard.SCARD_PROTOCOL_T0, self._scard.SCARD_PROTOCOL_T1)
        return int(sum(masks) if protocol is None else masks[protocol])

    def _soon_shows(self, present: bool) -> bool:
        """The service may notice a change only at its next look at the slot."""
        state = self._scard.SCARD_STATE_UNAWARE
        for _ in range(_POLLS_TO_NOTICE):
            state = self._state(state)
            if bool(state & self._scard.SCARD_STATE_PRESENT) == present:
                return True
        return False

    def _state(self, known: int) -> int:
        """The reader's state, once it differs from the known one or a short while has passed."""
        scard = self._scard
        code, states = scard.SCardGetStatusChange(self._context, _POLL_MS, [(self.name, known)])
        if code & _RETURN_CODE == scard.SCARD_E_TIMEOUT & _RETURN_CODE:
            return known
        self._check(code)
        if states[0][1] & (scard.SCARD_STATE_UNKNOWN | scard.SCARD_STATE_UNAVAILABLE):
            raise Unavailable(_READER_GONE.format(self.name))
        return int(states[0][1] & ~scard.SCARD_STATE_CHANGED)

    def _call(self, function: str, *arguments: object) -> list[Any]:
        returned = getattr(self._scard, function)(*arguments)
        code, *values = [returned] if isinstance(returned, int) else returned
        self._check(code)
        return values

    def _check(self, code: int) -> None:
        """`code` is as pyscard gave it: negative on Windows, where pyscard takes it back in no other form."""
        if not (unsigned := code & _RETURN_CODE):
            return
        for name, explanation in _EXPLANATIONS.items():
            if getattr(self._scard, name, 0) & _RETURN_CODE == unsigned:
                text = explanation.format(self.name, cure=_SERVICE_CURES.get(sys.platform, _START_PCSCD))
                raise (NoCard if name in _ABOUT_THE_CARD else Unavailable)(text)
        words = (self._scard.SCardGetErrorMessage(code) or "unknown").strip(" .\r\n")
        raise ExchangeFailed(f"PC/SC error {unsigned:08X}: {words}.")


def choose_reader(wanted: str, names: list[str]) -> str:
    """Raises InputError unless exactly one reader is meant."""
    if not names:
        raise InputError("PC/SC knows no reader. Plug one in, and check that its driver is installed.")
    part = wanted.strip().strip("'\"").casefold()
    matches = [name for name in names if name.casefold() == part] or [name for name in names if part in name.casefold()]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"Several PC/SC readers fit: {_listed(matches)}. Give more of the name.")
    raise InputError(
        f"There is no PC/SC reader '{wanted}'. Did you mean '{nearest(wanted, names)}'? "
        f"The readers are {_listed(names)}."
    )


def _listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
