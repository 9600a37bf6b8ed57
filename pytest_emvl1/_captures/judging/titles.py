"""The short titles under which findings are listed. Format 1 of the JSON has them as `rule`."""

from fnmatch import fnmatchcase

_TITLES = {
    "Order of activation": "contacts.activation-order",
    "Order of deactivation": "contacts.deactivation-order contacts.io-held-low",
    "RST low time": "contacts.*-reset-short contacts.*-reset-long",
    "I/O release": "contacts.io-release",
    "Power-down time": "contacts.power-down-time",
    "CLK frequency": "contacts.clock-frequency",
    "Clock stop": "contacts.clock-* contacts.warm-reset-steady",
    "Start of the ATR": "atr.starts-* reset.*",
    "Duration of the ATR": "atr.duration",
    "Content of the ATR": "atr.emv-values",
    "Rejection of the ATR": "atr.reject-* atr.deactivation-due",
    "Reaction time": "*-timer-long *-late",
    "Character waiting time": "t1.character-waiting-time",
    "Waiting time": "*waiting-time t0.answer pps.answer atr.incomplete",
    "Structure of the ATR": "atr.*",
    "Character spacing": "character.guard-time pps.guard-time",
    "PPS exchange": "pps.*",
    "Etu": "character.etu",
    "Bit timing": "character.bit-edges",
    "Parity": "character.parity character.convention",
    "Out of turn": "character.out-of-turn",
    "Repetition delay": "t0.repetition-delay",
    "Repetition": "t0.repeat",
    "Turnaround": "t0.turnaround",
    "Block guard time": "t1.block-guard-time",
    "Number of attempts": "t0.send-limit t1.retry-limit",
    "Procedure byte": "t0.procedure-byte",
    "Command header": "t0.instruction",
    "Block integrity": "t1.block-format",
    "Block coding": "t1.request-value",
    "Information field size": "t1.block-size",
    "First block": "t1.ifs-request",
    "Node address": "t1.nad",
    "Chaining": "t1.chained-block-size",
    "Abort": "t1.abort",
    "Response to a status": "transport.*",
    "Block sequence": "t1.*",
}


def title(rule_id: str) -> str:
    if "error-signal" in rule_id:
        return "Error signal"
    fitting = (name for name, ids in _TITLES.items() if any(fnmatchcase(rule_id, one) for one in ids.split()))
    return next(fitting, rule_id)
