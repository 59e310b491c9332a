"""What a run has spent, what it has to work with, and whether it must stop."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from advisor.experiments.experiment import Experiment
from advisor.experiments.fingerprint import fingerprint
from advisor.experiments.goal import Goal
from advisor.runner.checkpoint import Checkpoint, key_of
from advisor.runner.crews import Crew
from advisor.runner.extension import Extension
from advisor.runner.interruption import CtrlC, Interrupted
from advisor.space.source import Source

Answer = TypeVar("Answer")
# Called with the stage's name, the evaluations made so far, and those expected by the end of the stage.
Progress = Callable[[str, int, int], None]
watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


@dataclass
class Model:
    """What every runner of one source shares."""

    source: Source
    experiment: Experiment | None
    name: str  # in the checkpoint
    pace: float = math.inf  # seconds for a replication, lately


class Budget:
    """Counts evaluations of the model. The clock only ever ends a run; it steers nothing."""

    def __init__(
        self,
        goal: Goal,
        seed: int = 0,
        crew: Crew | None = None,
        checkpoint: Checkpoint | None = None,
        timeout: float | None = None,
    ) -> None:
        self.goal, self.seed, self.checkpoint, self.timeout = goal, seed, checkpoint, timeout
        self.crew = crew or Crew()
        self.ctrl_c = CtrlC()
        self.used = 0
        self.cut_short = False
        self._models: dict[int, Model] = {}
        self._extension: Extension | None = None
        self._is_planned = False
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

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """A person's time to think counts neither against a time limit nor as the cost of the run."""
        started = time.perf_counter()
        try:
            yield
        finally:
            self._started += time.perf_counter() - started

    def is_out_of_time(self) -> bool:
        """Ask only when there is work left to do: a yes marks the run as cut short."""
        if self.ctrl_c.pressed:
            self.cut_short = True
        elif self.goal.stop_after is not None:
            self.cut_short = self.before_stop <= 0
        elif self.goal.seconds is not None:
            self.cut_short = self.seconds >= self.goal.seconds
        return self.cut_short

    def spend(self, evaluations: int, stage: str, expected: int) -> None:
        self.used += evaluations
        if self._extension and self._is_planned:
            self._extension.reach(self.used)
        if self._progress is not None:
            self._progress(stage, self.used, expected)

    def deliver(self, answer: Answer) -> Answer:
        """A procedure's last act. After Ctrl-C the program must stop, so the answer goes with the error."""
        if self.ctrl_c.pressed:
            raise Interrupted(answer)
        return answer

    def plan_as_before(self, **asked: Any) -> None:
        """If the checkpoint has a plan for the same arguments, its goal stands until `carry_on`."""
        if self.checkpoint:
            self._extension = Extension(self.checkpoint, key_of(Extension, **asked), self.goal)
            self.goal = self._extension.planning_goal

    def carry_on(self) -> int:
        """Ends the planning. Returns how many more evaluations the checkpoint holds from earlier goals."""
        if not self._extension:
            return 0
        self.goal, self._is_planned = self._extension.goal, not self.cut_short
        return max(0, self._extension.course.inherited - self.used)

    def enrol(self, source: Source, experiment: Experiment | None = None) -> Model:
        """Says whose source it is, before it is run. One of no known experiment is named by when it came."""
        if id(source) not in self._models:
            name = fingerprint(experiment) if experiment and self.checkpoint else str(len(self._models))
            self._models[id(source)] = Model(source, experiment, name)
        return self._models[id(source)]
