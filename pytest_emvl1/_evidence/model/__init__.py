"""An electrical model of a terminal, which writes synthetic evidence. It shares no limit with the cases."""
