"""The interface between the tester and a bench: timed steps in, line events out."""
