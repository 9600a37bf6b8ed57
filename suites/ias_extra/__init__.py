"""Card cases of our own, for what IAS Carte Protocolaire 1.0 leaves untested."""
