"""Section 5.5: answer to reset."""
