"""Single faults of the reference terminal. Each replaces one part of its design, or one figure of its tuning."""

from . import (
    application,
    atr_reading,
    atr_values,
    contacts,
    limits,
    pps,
    t0,
    t1,
    t1_invalid_blocks,
    t1_recovery,
    transport,
)

DEFECTS = [
    defect
    for module in (
        contacts,
        atr_reading,
        atr_values,
        t0,
        transport,
        t1,
        t1_recovery,
        t1_invalid_blocks,
        limits,
        pps,
        application,
    )
    for defect in module.catalogue.defects
]
