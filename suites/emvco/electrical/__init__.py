"""Section 5.3: the electrical cases, judged from captures and readings."""
