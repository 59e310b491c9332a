"""Probability laws as functions of a uniform, with their moments."""
