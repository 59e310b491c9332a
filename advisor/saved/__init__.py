"""Saved advice and comparisons: the file, and the values and plans inside it."""
