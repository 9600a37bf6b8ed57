"""The virtual line: a product and a probe joined in virtual time, true to the bit."""
