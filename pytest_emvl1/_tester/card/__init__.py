"""The tester of cards: it plays the reader."""
