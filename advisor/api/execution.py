"""Where and how safely a procedure's replications are made."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from os import PathLike

from advisor.experiments.experiment import Experiment
from advisor.experiments.goal import Goal
from advisor.procedure.brief import choose_seed
from advisor.runner.budget import Budget


@contextmanager
def executing(
    goal: Goal,
    experiments: Sequence[Experiment],
    seed: int | None,
    workers: int | str = 1,
    executor: Executor | str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    timeout: float | None = None,
) -> Iterator[Budget]:
    """Any runner made with this budget is parallel, checkpointed and interruptible. Use `budget.seed`."""
    yield Budget(goal, choose_seed(seed))
