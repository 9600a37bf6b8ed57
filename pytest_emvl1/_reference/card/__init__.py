"""A conforming card, for T=0 or T=1. It shares no limit and no rule with the tester."""
