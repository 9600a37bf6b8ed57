"""The named defects of the reference cards. Each replaces one part or one figure of the conforming design."""

from . import atr, commands, pps, resets, t0_commands, t0_signals, t1_detection, t1_exchanges, t1_recovery, timing

_MODULES = (resets, atr, pps, timing, commands, t0_signals, t0_commands, t1_exchanges, t1_detection, t1_recovery)
DEFECTS = [defect for module in _MODULES for defect in module.DEFECTS]
