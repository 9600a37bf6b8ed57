"""Holding a decoded session against the rule book."""
