"""The studies of five papers: `python -m experiments STUDY --scale small`."""
