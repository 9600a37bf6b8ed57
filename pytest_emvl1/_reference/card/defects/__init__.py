"""The named defects of the reference cards. Each replaces one part or one figure of the conforming design."""

from . import atr, pps, t0, t1_exchanges, t1_recovery, timing

DEFECTS = [*atr.DEFECTS, *pps.DEFECTS, *timing.DEFECTS, *t0.DEFECTS, *t1_exchanges.DEFECTS, *t1_recovery.DEFECTS]
