"""Runs an unchanged model on uniforms of our choosing, and records what it drew."""
