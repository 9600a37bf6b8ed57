"""The tester of terminals: it plays the card."""
