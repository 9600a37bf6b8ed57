"""The rule book, and the checks that the testers and the judge of captures share.

The reference products never import it: they are written from the specifications on their own.
"""
