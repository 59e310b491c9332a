"""Automatic variance reduction for stochastic simulations."""
