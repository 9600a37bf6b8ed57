"""How far a terminal is from each limit."""
