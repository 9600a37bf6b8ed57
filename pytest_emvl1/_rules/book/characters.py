"""Rules on characters, whoever sends them and in whatever protocol."""

from ..rule import Rule

ETU = Rule(
    "character.etu",
    "Characters are sent with the etu that the ATR or PPS has set.",
    "The UART's divider: TA1 is ignored in specific mode, applied in negotiable mode, or applied too late.",
    "1CE.005-008 1CF.001-002 PPS.002-003 TC_ATR.05 TC_T0.03 TC_T1.03",
    emv="8.3.3.1",
)
BIT_EDGES = Rule(
    "character.bit-edges",
    "Each edge of a character is within 0.2 etu of its place.",
    "A bit loop whose turns take different times, or an interrupt that comes within a character.",
    "1CF.001-002 TC_ATR.05 TC_T0.03 TC_T1.03",
)
CONVENTION = Rule(
    "character.convention",
    "Characters are sent in the convention of the last TS.",
    "The convention is set for the receiver alone, or kept from before the warm reset.",
    "1CE.017-018 1CE.037",
    emv="8.3.1",
)
PARITY = Rule(
    "character.parity",
    "Every character has even parity.",
    "The UART's parity setting, or a parity bit worked out before the bits were inverted.",
    "1CE.017-018 TC_ATR.08",
)
SPACING = Rule(
    "character.guard-time",
    "A side's characters start at least 12 etu apart (11 in T=1 where allowed), and a terminal adds TC1.",
    "The guard-time register: TC1 is not loaded, FF is taken as 255 or as 0, or the count leaves out a stop bit.",
    "1CE.009-016 PPS.002 TC_ATR.06 TC_T0.01 TC_T1.01",
    emv="8.3.3.3",
)
OUT_OF_TURN = Rule(
    "character.out-of-turn",
    "A side sends only in its turn, and nothing after the end of its message.",
    "A length that is one too many, or a receiver that takes a pause for the end of the message.",
    emv="9.2.2.3 9.2.4.1",
)
