"""Players, matches, Elo and position sets."""
