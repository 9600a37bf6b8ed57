"""Rules that bind a card alone: resets, the content of its ATR, PPS, and commands in either protocol."""

from ..rule import Rule

_RESETS = "TC_ATR.02-03"
_ACCEPTANCE = "TC_PPS.01-02 TC_T0.02 TC_T1.02 TC_T0.04 TC_T1.04 TC_T0.06 TC_T1.06 TC_T0.08"


def _invalid_pps(name: str, what: str, hint: str) -> Rule:
    return Rule(f"pps.detect-{name}", f"The card stays mute after a PPS request {what}.", hint, "TC_PPS.03", iso="9.1")


# Resets
COLD_RESET = Rule(
    "reset.cold",
    "The card answers a cold reset with its ATR.",
    "The start-up code does not get as far as the UART, or waits for an edge of RST that has passed.",
    "TC_ATR.02",
    emv="6.1.3.1",
)
WARM_RESET = Rule(
    "reset.warm",
    "The card answers a warm reset with its ATR.",
    "RST is looked at only after power-up, or state from the session before is not cleared.",
    "TC_ATR.03-04",
    emv="6.1.3.2",
)
SUPPLY = Rule(
    "reset.supply",
    "The card answers at every supply voltage of the classes in its ICS.",
    "A voltage detector trips within the class, or the ICS has a class that the chip lacks.",
    _RESETS,
)
CLOCK = Rule(
    "reset.clock",
    "The card answers at every clock from 1 to 5 MHz.",
    "A frequency detector trips within the range.",
    _RESETS,
)
SHORT_RESET = Rule(
    "reset.short",
    "The card answers when RST was low for as few as 400 cycles.",
    "RST is polled or filtered, or the start-up before it is watched takes too long.",
    _RESETS,
    iso="6.2.2 6.2.3",
)
LONG_RESET = Rule(
    "reset.long",
    "The card answers when RST was low for as many as 45,000 cycles.",
    "A watchdog or a time-out runs while RST is low.",
    _RESETS,
    emv="6.1.3",
)
RESET_DURING_ATR = Rule(
    "reset.during-atr",
    "A warm reset during the ATR brings a new ATR.",
    "RST is not watched while the ATR is sent, or the transmitter is not cleared.",
    "TC_ATR.04",
    emv="6.1.3.2",
)
RESET_IGNORED = Rule(
    "reset.ignored",
    "When RST falls, the card drops what it is doing and waits for it to rise.",
    "A loop takes the reset for an error of the line, and tries again.",
    "TC_ATR.03-04",
    emv="6.1.3.2",
)
DRIVES_CONTACT = Rule(
    "contacts.card-drives",
    "A card drives no contact but I/O.",
    "A pin is set up as an output, or the port calls a function that is meant for terminals.",
)

# The content of the ATR
TS = Rule(
    "atr.ts",
    "An ATR begins with 3B or 3F.",
    "The UART has the wrong etu or bit order at reset, or I/O has a glitch before TS.",
    "TC_ATR.08",
    emv="8.3.1",
)
TCK = Rule(
    "atr.tck",
    "TCK makes the exclusive-or of the ATR, from T0 on, zero.",
    "A fixed TCK was kept when another byte changed, or the sum includes TS.",
    "TC_ATR.08",
    emv="8.3.4",
)
ATR_INCOMPLETE = Rule(
    "atr.incomplete",
    "An ATR has every character that it announces, and TCK unless it offers T=0 alone.",
    "T0 counts too many historical bytes, or TCK is left out although a TD byte names T=1 or T=15.",
    "TC_ATR.08",
    emv="8.3.2 8.3.4",
)
ATR_OVERRUN = Rule(
    "atr.overrun",
    "Nothing follows the characters that an ATR announces.",
    "T0 counts too few historical bytes, or an ATR for T=0 alone has a TCK.",
    "TC_ATR.08",
    emv="8.3.2 8.3.4",
)
ATR_LENGTH = Rule(
    "atr.length",
    "An ATR has at most 33 characters.",
    "Too many interface bytes beside 15 historical ones, or a TD byte that announces another by mistake.",
    "TC_ATR.08",
    iso="8.2.1",
)
ATR_VALUES = Rule(
    "atr.values",
    "The interface bytes of an ATR are compatible with EMV or with ISO 7816-3.",
    "A byte holds a reserved code, or the protocols are out of order. `emvl1 atr` explains each byte.",
    "TC_ATR.08",
    emv="8.3",
    iso="8.2.3 8.3",
)

# PPS
PPS_ANSWER = Rule(
    "pps.answer",
    "The card answers every valid PPS request.",
    "Only one form of the request is known: four bytes, with PPS1 equal to TA1.",
    "TC_PPS.01-02",
    iso="9.1",
)
PPS_RESPONSE = Rule(
    "pps.response",
    "A PPS response has a right PCK and the protocol of the request, and echoes each parameter or leaves it out.",
    "The response is a fixed one, or PCK is not made again when a byte is left out.",
    "TC_PPS.01-02",
    iso="9.3",
)
PPS_OFFERED_RATE = Rule(
    "pps.offered-rate",
    "The card agrees to the rate that its TA1 offers.",
    "TA1 offers more than the table of dividers has, or the ICS has supports_d2 by mistake.",
    "TC_PPS.02",
    iso="9.3",
)
PPS_OFFERED_PROTOCOL = Rule(
    "pps.offered-protocol",
    "PPS can select each protocol that a negotiable ATR offers, and the card then speaks it.",
    "The ATR was copied from a card that has both protocols. Take out the TD byte, or add the protocol.",
    "TC_EXTRA.26",
    iso="6.3.1 8.2.3",
)
PPS_APPLY_RATE = Rule(
    "pps.apply-rate",
    "After its PPS response the card uses the rate that it confirmed.",
    "The divider is not changed, comes from TA1 rather than PPS1, or is wrong for this F and D.",
    "TC_PPS.01-02",
    iso="9.3",
)
PPS_DETECT_LENGTH = _invalid_pps(
    "length", "whose PPS0 does not fit the bytes that follow", "Every request is taken to have four bytes."
)
PPS_DETECT_RATE = _invalid_pps("rate", "for a rate beyond TA1", "The request is echoed without a look at PPS1.")
PPS_DETECT_PCK = _invalid_pps("pck", "with a wrong PCK", "PCK is read and not checked.")

# Either protocol
RECEIVE_EDGES = Rule(
    "character.receive-edges",
    "The card reads characters whose edges are 0.2 etu off their places.",
    "Bits are sampled far from their middle: the start bit is seen late, or the first delay is not 1.5 etu.",
    "TC_T0.04 TC_T1.04",
    emv="7.2",
)
REFUSAL = Rule(
    "command.refused",
    "A command that the card accepts under the default conditions is accepted under all others.",
    "The command was received wrongly, or state differs after a warm reset or PPS.",
    _ACCEPTANCE,
)
WARNING = Rule(
    "command.warning",
    "A command brings no warning that it does not bring under the default conditions.",
    "Memory is read or written wrongly at this clock, supply or rate, and the card's own check sees it.",
    _ACCEPTANCE,
)
ENDLESS = Rule(
    "command.endless",
    "A command comes to an end.",
    "The application hangs while a timer goes on asking for time, or a count of what is left never falls.",
)
