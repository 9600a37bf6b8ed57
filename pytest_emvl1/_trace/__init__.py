"""The trace: what happened on the contacts, in whole CLK cycles."""
