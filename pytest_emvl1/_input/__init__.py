"""What users type and save: text files, TOML, hex, and the one error for all of it."""
