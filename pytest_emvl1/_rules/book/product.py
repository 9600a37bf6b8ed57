"""Rules on the product as a program, and those that only a vendor's bench or case knows."""

from ..rule import Rule

CRASH = Rule(
    "product.crash",
    "The firmware does not crash.",
    "A bad pointer, an overrun buffer or a failed assertion. Build with sanitizers to see where.",
)
SANITIZER = Rule(
    "product.sanitizer",
    "No sanitizer or checker finds an error in the firmware.",
    "Its report names the line. A buffer sized for the usual length is the common cause.",
)
HANG = Rule(
    "product.hang",
    "The firmware goes on using the line, or ends.",
    "A loop that waits for a flag or a tick which only an interrupt would set.",
)
EXIT = Rule(
    "product.exit",
    "The firmware runs until the card session is over.",
    "A failed start-up check, or an error path that returns from main with the card still powered.",
)
BABBLE = Rule(
    "product.babble",
    "The product does not switch a contact without end.",
    "A polling loop that drives the pin each time round.",
)
REPORTED = Rule(
    "product.reported-by-bench",
    "The product keeps the rules that its bench adds.",
    "A vendor's bench raised ProductFailure: the finding's text is all that is known.",
)
ASSERTION = Rule(
    "product.assertion",
    "The product keeps what a case asserts by itself.",
    "An assert statement or pytest.fail in a vendor's case: see its traceback.",
)

GRAVE = frozenset(rule.id for rule in (CRASH, SANITIZER, HANG, EXIT, BABBLE))
"""Listing a subcase as a known failure does not excuse these."""
