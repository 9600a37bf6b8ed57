"""What a terminal may do in T=1 after any block of the card's, from EMV 4.3 Book 1 §9.2.4 and §9.2.5.

It has no I/O, and shares nothing with the reference terminal.
"""

from enum import Enum, auto
from typing import NamedTuple

MOST_ERRORS = 3


class Stage(Enum):
    """What the exchange waits for."""

    IFS_RESPONSE = auto()
    ACKNOWLEDGEMENT = auto()
    """Of a chained block of the terminal's."""
    RESPONSE = auto()
    REST_OF_RESPONSE = auto()


class Sent(Enum):
    """A block of the terminal's."""

    IFS_REQUEST = auto()
    SAME_I_BLOCK = auto()
    R_BLOCK = auto()
    """For the I-block that it expects."""
    SAME_S_RESPONSE = auto()
    S_RESPONSE = auto()
    """To the request just made."""
    NEXT = auto()
    """Whatever moves the exchange on."""


class Reply(Enum):
    """A block of the card's, by what it means."""

    DUE = auto()
    INVALID = auto()
    """Or missing."""
    ASKS_AGAIN = auto()
    """An R-block with the number of the terminal's last I-block."""
    ASKS_NEXT = auto()
    """An R-block with the other number."""
    WTX = auto()
    IFS = auto()
    ABORT = auto()


class State(NamedTuple):
    stage: Stage
    last: Sent
    surely_failed: int = 0
    """Blocks in a row without a valid answer, by the reading that counts fewest."""
    perhaps_failed: int = 0
    """And by the one that counts most."""
    failed_by: Reply | None = None


class Allowed(NamedTuple):
    blocks: dict[Sent, State | None]
    """Each with the state that follows, or None where the texts do not say how the session goes on."""
    may_give_up: bool = False
    may_deactivate: bool = False
    """At once, and so without S(RESYNCH request)."""

    def joined(self, other: "Allowed") -> "Allowed":
        """For a block that a terminal may read in two ways."""
        blocks: dict[Sent, State | None] = dict.fromkeys([*self.blocks, *other.blocks])
        return Allowed(blocks, self.may_give_up or other.may_give_up, self.may_deactivate or other.may_deactivate)


def allowed_after(state: State, reply: Reply, supports_abort: bool) -> Allowed:
    stage, last = state[:2]
    if reply is Reply.DUE or (reply is Reply.ASKS_NEXT and stage is Stage.ACKNOWLEDGEMENT):
        return Allowed({Sent.NEXT: None})
    if reply is Reply.ABORT:
        aborts = Allowed({Sent.S_RESPONSE: None} if supports_abort else {}, may_deactivate=True)
        return aborts.joined(_failure(state, Reply.INVALID)) if stage is Stage.IFS_RESPONSE else aborts
    if stage is Stage.IFS_RESPONSE:
        # Anything but the response brings the request again (rule 7). ISO would let the card ask for time.
        again = _failure(state, Reply.INVALID, is_sure=reply in (Reply.INVALID, Reply.ASKS_AGAIN))
        return again.joined(Allowed({Sent.S_RESPONSE: None})) if reply is Reply.WTX else again
    if reply in (Reply.WTX, Reply.IFS):
        return Allowed({Sent.S_RESPONSE: State(stage, Sent.S_RESPONSE)})
    if reply is Reply.INVALID:
        return _failure(state, reply)
    if last in (Sent.S_RESPONSE, Sent.SAME_S_RESPONSE):
        # Nothing says what an R-block asks for here.
        repeats = [Sent.SAME_S_RESPONSE] + [Sent.SAME_I_BLOCK] * (
            reply is Reply.ASKS_AGAIN and stage is not Stage.REST_OF_RESPONSE
        )
        return _failure(state, Reply.INVALID).joined(Allowed(dict.fromkeys(repeats)))
    if reply is Reply.ASKS_AGAIN:
        # The card's chain has acknowledged the I-block, so that number is then a wrong one.
        return _failure(state, Reply.INVALID if stage is Stage.REST_OF_RESPONSE else reply)
    # After an R-block this is a valid request for it (1CF.091, 1CF.118), and after an I-block a wrong number.
    return _failure(state, Reply.INVALID, is_sure=last is not Sent.R_BLOCK)


def _failure(state: State, reply: Reply, is_sure: bool = True) -> Allowed:
    """Whether a request for a block and an invalid one count together is open: 1CF.086 and 1CF.101 keep them apart."""
    surely = (state.surely_failed * (state.failed_by is reply) + 1) * is_sure
    perhaps = state.perhaps_failed + 1
    if surely >= MOST_ERRORS:
        return Allowed({}, may_give_up=True)
    if state.stage is Stage.IFS_RESPONSE:
        sent = Sent.IFS_REQUEST
    else:
        sent = Sent.SAME_I_BLOCK if reply is Reply.ASKS_AGAIN else Sent.R_BLOCK
    return Allowed({sent: State(state.stage, sent, surely, perhaps, reply)}, may_give_up=perhaps >= MOST_ERRORS)
