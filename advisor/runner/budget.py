"""What a run has spent, and whether it must stop."""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar

from advisor.experiments.goal import Goal

# Called with the stage's name, the evaluations made so far, and those expected by the end of the stage.
Progress = Callable[[str, int, int], None]
watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


class Budget:
    """Counts evaluations of the model. The clock only ever ends a run; it steers nothing."""

    def __init__(self, goal: Goal, seed: int = 0) -> None:
        self.goal, self.seed = goal, seed
        self.used = 0
        self.cut_short = False
        self._progress = watcher.get()
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def left(self) -> float:
        """Evaluations that `n` still allows."""
        return math.inf if self.goal.n is None else self.goal.n - self.used

    @property
    def before_stop(self) -> float:
        return math.inf if self.goal.stop_after is None else self.goal.stop_after - self.used

    def is_out_of_time(self) -> bool:
        """Ask only when there is work left to do: a yes marks the run as cut short."""
        if self.goal.stop_after is not None:
            self.cut_short = self.before_stop <= 0
        elif self.goal.seconds is not None:
            self.cut_short = self.seconds >= self.goal.seconds
        return self.cut_short

    def spend(self, evaluations: int, stage: str, expected: int) -> None:
        self.used += evaluations
        if self._progress is not None:
            self._progress(stage, self.used, expected)
