"""IAS Carte Protocolaire, version 1.0: the protocol tests of a card."""
