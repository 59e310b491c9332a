"""The advice that `advise`, `analyze` and `load` return."""

from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

from advisor.api.execution import executing
from advisor.api.procedures import run_again
from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.experiments.goal import Goal
from advisor.pilot.findings import Pilot
from advisor.procedure.matching import Candidate
from advisor.procedure.outcome import Outcome
from advisor.procedure.result import Result
from advisor.reasoning.facts import Fact
from advisor.reports.document import advice_document
from advisor.reports.explain import explain_technique
from advisor.reports.terminal import advice_text


class Advice:
    """The recommended technique, the reasons for it, and its result once applied."""

    def __init__(self, outcome: Outcome, experiment: Experiment | None) -> None:
        self._outcome, self._experiment = outcome, experiment

    @property
    def technique(self) -> str:
        """A string that `use` accepts, such as "STRAT+CV"."""
        return self._outcome.technique

    @property
    def transformations(self) -> tuple[str, ...]:
        return self._outcome.transformations

    @property
    def facts(self) -> tuple[Fact, ...]:
        return self._outcome.study.match.derivation.facts

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Best first."""
        return self._outcome.study.match.candidates

    @property
    def pilot(self) -> Pilot:
        return self._outcome.study.match.pilot

    @property
    def result(self) -> Result | None:
        """None after `apply=False`."""
        return self._outcome.result

    @property
    def warnings(self) -> list[str]:
        return list(self._outcome.warnings)

    @property
    def seed(self) -> int:
        return self._outcome.seed

    def explain(self, technique: str | None = None) -> str:
        """Why the technique was chosen, or why it was not."""
        return explain_technique(self._outcome, self.technique if technique is None else technique)

    def run(
        self,
        *,
        n: int | None = None,
        half_width: float | None = None,
        rel_error: float | None = None,
        seconds: float | None = None,
        confidence: float | None = None,
        seed: int | None = None,
        stop_after: int | None = None,
        workers: int | str = 1,
        executor: Executor | str | None = None,
        checkpoint: str | PathLike[str] | None = None,
        timeout: float | None = None,
    ) -> Result:
        """Applies the advice on fresh replications. `n` counts only those.

        With no goal of its own, it takes the one that `advise` had.
        """
        if self._experiment is None:
            raise AdvisorError(
                "This advice has no model to run. For saved advice, use load(path, experiment). "
                "For a table, make more runs in your simulator and analyze it again."
            )
        earlier = self._outcome.goal
        goal = Goal(
            n, half_width, rel_error, seconds, earlier.confidence if confidence is None else confidence
        )
        goal = replace(goal if goal.is_stated else earlier, confidence=goal.confidence, stop_after=stop_after)
        with executing(goal, [self._experiment], seed, workers, executor, checkpoint, timeout) as budget:
            budget.plan_as_before(advice=(self.seed, self.technique, self._outcome.evaluations))
            return budget.deliver(run_again(self._outcome, self._experiment, budget, budget.seed))

    def to_dict(self) -> dict[str, Any]:
        return advice_document(self._outcome)

    def __str__(self) -> str:
        return advice_text(self._outcome)

    def __repr__(self) -> str:
        return f"<Advice for {self._outcome.name}: {self.technique}>"
