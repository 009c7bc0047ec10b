"""Run folders, checkpoints, SGF, GTP and position files."""
