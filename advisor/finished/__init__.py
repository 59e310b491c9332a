"""Finished runs from any simulator: what a table of them holds, and what can be made of it."""
