"""Runs the model under the budget, and keeps its series."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from advisor.capture.long_run import LongRun
from advisor.runner.budget import Budget
from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Draws, Evaluation, Request
from advisor.space.statistic import Statistic
from advisor.steady.controls import Level, change_names, changes
from advisor.steady.series import Series, stretch_totals
from advisor.transformations.basis import Basis

_REQUEST_SECONDS = 0.1
_TAPE = 200_000  # draws and observations held at once


class Recorder:
    """The clock sizes its requests, so that a run stops promptly. That changes no number."""

    def __init__(
        self,
        run: LongRun,
        space: SampleSpace,
        statistics: Sequence[Statistic],
        budget: Budget,
        seed: int,
        first: int,
        length: int,
    ) -> None:
        """Stretches have `length` observations, and are numbered from `first`."""
        self.budget, self.seed, self.length = budget, seed, length
        self.detail = Detail.STATE
        self.ended = False
        self.made, self.seconds = 0, 0.0  # observations of this run, and the time that they took
        self._run, self._next = run, first
        self._statistics = {name: Statistic(name, name) for name in space.outputs}
        self._statistics |= {item.label: item for item in statistics}
        self.shares = [item.label for item in statistics if item.kind == "probability"]
        self._most = max(1, int(_TAPE / length / (1 + sum(item.draws for item in space.inputs))))
        self.record(Basis(()), ())

    def record(self, basis: Basis, levels: Sequence[Level]) -> None:
        """Starts the series, with these controls."""
        self._basis, self.levels, self._ends = basis, levels, np.zeros((1, len(levels)))
        self.changes = change_names(levels)
        self.series = Series(list(self._statistics), len(basis.columns) + len(self.changes), self.length)

    @property
    def can_go_on(self) -> bool:
        return not (self.ended or self.budget.cut_short) and self.budget.left >= self.length

    def advance(self, stage: str, observations: float) -> None:
        for evaluation in self.evaluations(stage, observations):
            self.add(evaluation)

    def evaluations(self, stage: str, observations: float) -> Iterator[Evaluation]:
        """Whole stretches, up to that many observations, or until the budget or the model ends."""
        budget, length = self.budget, self.length
        end = budget.used + min(observations, budget.left)
        if not self.made and math.isfinite(budget.left) and (spare := int(budget.left) % length):
            self._request(stage, 1, spare, end)  # the start is the least useful part of a run
        while not self.ended and end - budget.used >= length and not budget.is_out_of_time():
            timely = _REQUEST_SECONDS * self.made / self.seconds / length if self.seconds else 1
            count = max(1, int(min(min(end - budget.used, budget.before_stop) / length, timely, self._most)))
            evaluation = self._request(stage, count, length, end)
            if whole := self._count(evaluation):
                outputs = {name: values[: whole * length] for name, values in evaluation.outputs.items()}
                yield Evaluation(
                    outputs, {key: _first(tape, whole) for key, tape in evaluation.draws.items()}
                )

    def responses(self, outputs: Mapping[str, Floats]) -> dict[str, Floats]:
        """The estimates' observations, such as 0 or 1 for a probability, and the outputs'."""
        return {name: item.response(outputs[item.output]) for name, item in self._statistics.items()}

    def add(self, evaluation: Evaluation) -> None:
        count, responses = self._count(evaluation), self.responses(evaluation.outputs)
        ends = np.vstack([self._ends[-1:], np.full((count, len(self.levels)), np.nan)])
        for column, level in enumerate(self.levels if evaluation.draws else ()):
            ends[1:, column] = level.at_ends(responses, evaluation.draws, count)
        self._ends = np.where(np.isnan(ends), ends[0], ends)
        controls = np.hstack([self._basis.evaluate(evaluation.draws, count), changes(self._ends)])
        self.series.add(stretch_totals(list(responses.values()), controls))

    def _count(self, evaluation: Evaluation) -> int:
        return len(next(iter(evaluation.outputs.values()))) // self.length

    def _request(self, stage: str, count: int, length: int, end: float) -> Evaluation:
        started = time.perf_counter()
        evaluation = self._run.advance(Request(self.seed, self._next, count, self.detail), length)
        made = len(next(iter(evaluation.outputs.values())))
        self._next += count
        self.made, self.seconds = self.made + made, self.seconds + time.perf_counter() - started
        self.ended = made < count * length
        self.budget.spend(made, stage, int(min(end, 1e15)))
        return evaluation


def _first(tape: Draws, count: int) -> Draws:
    end = tape.counts[:count].sum()
    return Draws(
        tape.counts[:count], tape.uniforms[:end], tape.values[:end], tape.centred[:end], tape.state[:end]
    )
