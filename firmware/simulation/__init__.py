"""The built firmware on a simulated board, between the reference terminal and the serial bench."""
