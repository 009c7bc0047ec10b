"""Boards as text and SVG, progress, plots and reports."""
