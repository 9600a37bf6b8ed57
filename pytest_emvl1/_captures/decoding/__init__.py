"""From edges to the characters, messages and commands of a session."""
