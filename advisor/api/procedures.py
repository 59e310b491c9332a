"""Picks the procedure that suits an experiment."""

from advisor.procedure.steps import five_steps, run_again

__all__ = ["five_steps", "run_again"]
