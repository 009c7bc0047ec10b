"""Joins a game, a network and a search. Self-play and the arena both move through it."""
