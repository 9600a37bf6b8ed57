"""Rules on how a terminal drives the contacts."""

from ..rule import Rule

_RESET_TIMER = "The delay counts in milliseconds or CPU cycles, and suits another frequency of CLK."

ACTIVATION = Rule(
    "contacts.activation",
    "The terminal activates a card that is inserted, and raises RST.",
    "Card detection, or a start-up that takes longer than the ICS's reaction_timeout_ms.",
    "1CC.001",
    emv="6.1.2",
)
ACTIVATION_ORDER = Rule(
    "contacts.activation-order",
    "VCC comes on first, then CLK and I/O, and RST rises last.",
    "Setting up the UART or its pins starts CLK or the pull-up of I/O before VCC is on.",
    "1CC.001",
    emv="6.1.2",
)
IO_RELEASE = Rule(
    "contacts.io-release",
    "I/O is released within 200 cycles of the start of CLK, or of the fall of RST in a warm reset.",
    "The pin stays a low output until the receiver is switched on.",
    "1CC.001 1CC.004",
    emv="6.1.2",
)
COLD_RESET_SHORT = Rule(
    "contacts.cold-reset-short",
    "RST rises no sooner than 40,000 cycles after CLK starts.",
    "ISO's 400 cycles are used, or the delay suits another frequency of CLK.",
    "1CC.003",
    emv="6.1.3",
)
COLD_RESET_LONG = Rule(
    "contacts.cold-reset-long",
    "RST rises no later than 45,000 cycles after CLK starts.",
    _RESET_TIMER,
    "1CC.003",
    emv="6.1.3",
)
WARM_RESET_SHORT = Rule(
    "contacts.warm-reset-short",
    "In a warm reset RST is low for at least 40,000 cycles.",
    "ISO's 400 cycles are used, or the delay suits another frequency of CLK.",
    "1CC.004",
    emv="6.1.3",
)
WARM_RESET_LONG = Rule(
    "contacts.warm-reset-long",
    "In a warm reset RST is low for at most 45,000 cycles.",
    _RESET_TIMER,
    "1CC.004",
    emv="6.1.3",
)
WARM_RESET_STEADY = Rule(
    "contacts.warm-reset-steady",
    "VCC and CLK stay on throughout a warm reset.",
    "The warm reset calls the code of the cold one, or sets the UART up again.",
    "1CC.004",
    emv="6.1.3",
)
DEACTIVATION_ORDER = Rule(
    "contacts.deactivation-order",
    "RST falls first, then CLK stops, and VCC goes off last.",
    "An error path that switches the supply off directly, or one write that changes all the pins.",
    "1CC.002",
    emv="6.1.5",
)
IO_LOW_BEFORE_VCC = Rule(
    "contacts.io-low-before-vcc",
    "I/O is low when VCC goes off.",
    "The pin is left to the UART or to its pull-up.",
    "1CC.002 EMV43.008",
    emv="6.1.5",
)
POWER_DOWN_TIME = Rule(
    "contacts.power-down-time",
    "VCC is off within 100 ms of the fall of RST.",
    "A delay between the steps of deactivation, or a supply that nothing discharges.",
    "1CC.002",
    emv="6.1.5",
)
STAY_OFF = Rule(
    "contacts.stay-off",
    "The contacts stay low for 100 ms after deactivation.",
    "The application tries again at once.",
    "1CC.002",
)
END_OF_SESSION = Rule(
    "contacts.end-of-session",
    "A session that must end is deactivated, and not reset.",
    "The error path tries a warm reset first.",
    emv="6.1.5",
)
VPP = Rule(
    "contacts.vpp",
    "The terminal never generates VPP.",
    "TB1 or TB2 is acted on, or C6 is switched with VCC.",
    "1CE.023-024",
    emv="8.3.3.2",
)
IO_HELD_LOW = Rule(
    "contacts.io-held-low",
    "While RST is high, I/O is released except for characters and error signals.",
    "The pin is not given back after sending, or deactivation lowers I/O before RST.",
    "1CC.002",
    emv="6.1.5",
)
