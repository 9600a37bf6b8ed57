"""Section 5.7: protocol T=1."""
