"""Rules on a terminal's slot, judged from an operator's readings."""

from ..rule import Rule

INSERTION = Rule(
    "slot.insertion",
    "Cards of the least and the greatest size go in without interference.",
    "The bezel or the guides are too narrow, or leave no room for embossing.",
    "1CA.001",
)
CONTACT_POSITION = Rule(
    "slot.contact-position",
    "A card of the least or the greatest size, with the smallest contacts, is activated.",
    "The end stop, play between the guides, or a card switch that closes too late.",
    "1CA.001",
)
WITHDRAWAL = Rule(
    "slot.withdrawal",
    "Cards of the least and the greatest size come out without interference.",
    "A contact spring or the card switch catches on the card's edge.",
    "1CA.001",
)
FORCE_TOO_LOW = Rule(
    "slot.contact-force-too-low",
    "Each contact presses with at least 0.2 N.",
    "A bent or tired spring, or a connector that sits too far from the card.",
    "1CA.002",
)
FORCE_TOO_HIGH = Rule(
    "slot.contact-force-too-high",
    "Each contact presses with at most 0.6 N.",
    "A connector made for another standard, or a housing that presses on it.",
    "1CA.002",
)
