"""Exhaustive sweeps, outside the official verdict. Where the texts leave a choice, every allowed reaction passes."""
