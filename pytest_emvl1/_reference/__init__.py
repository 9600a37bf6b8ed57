"""Simulated products. They share the codecs with the tester, and never a limit, a rule or a state machine."""
