"""A complete EMV terminal running Visa's loop-back application."""
