"""Running subcases on a bench, with or without pytest."""
