"""How cases and subcases are declared. Nothing here knows pytest."""
