"""Captures of a card session: `files` reads them, `decoding` finds the session, and `judging` checks it."""
