"""The probe's firmware, and the simulation that tests it."""
