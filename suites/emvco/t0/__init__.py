"""Section 5.6: protocol T=0."""
