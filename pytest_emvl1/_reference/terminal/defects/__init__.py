"""Single faults of the reference terminal. Each replaces one part of its design, or one figure of its tuning."""

from . import (
    application,
    atr_reading,
    atr_values,
    contacts,
    hidden,
    limits,
    pps,
    t0,
    t1,
    t1_invalid_blocks,
    t1_recovery,
    transport,
)

_MODULES = (contacts, atr_reading, atr_values, t0, transport, t1, t1_recovery, t1_invalid_blocks, limits, pps)
DEFECTS = [defect for module in (*_MODULES, application, hidden) for defect in module.catalogue.defects]
