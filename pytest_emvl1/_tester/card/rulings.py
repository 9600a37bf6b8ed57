"""The rulings that a verdict can lean on: each one's name in docs/reference/card-rulings.md, and what it allowed."""

ON_THE_LIMIT = "Edges on the limit", "A bit edge was exactly 0.2 etu off its place, where the case says less."
ROUNDING = "Rounding", "A time kept its limit only once that was rounded to a whole cycle."
ACCEPTANCE = "Accepted commands", "A status 9x xx other than 90 00 counted as acceptance."
WARNING = "Warnings", "A warning counted as acceptance, since the command gets it under the default conditions too."
OTHER_RESPONSE = "Varying responses", "A response differed from that under the default conditions, and was accepted."
ISO_ATR = "ISO-only ATR", "An ATR that is compatible with ISO 7816-3 and not with EMV passed."
SHORT_PPS_RESPONSE = "Short PPS response", "The card left a parameter of the request out of its PPS response."
UNLISTED_ANSWER = "Unlisted answers", "The card gave an answer that ISO 7816-3 allows, and that fails TC_T0.09 alone."
NO_DATA_TO_DAMAGE = "No data to damage", "The transaction sends no data, so only its headers had wrong parity."
ERROR_CODE = "Error codes", "An R-block of the card had another error code than the table of the case shows."
ERROR_IN_CHAIN = "Errors in a chain", "An error was played on a block of the card's chain, as no other block served."
EMPTY_BLOCK = "Empty blocks", "The card sent an I-block with no data."
THIRD_ERROR = (
    "Third invalid block",
    "Silence was demanded after the third invalid block, where the table has an R-block.",
)
