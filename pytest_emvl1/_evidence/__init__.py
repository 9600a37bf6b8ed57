"""Verdicts from oscilloscope captures and an operator's readings."""
