"""The advice that `advise`, `analyze` and `load` return."""

import sys
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any, cast

from advisor.api.execution import executing
from advisor.api.keeping import Keepable
from advisor.api.procedures import run_again
from advisor.api.projects import criticality_of
from advisor.api.result import Result
from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.experiments.goal import Goal
from advisor.networks.network import Network
from advisor.pilot.findings import Pilot
from advisor.procedure.matching import Candidate
from advisor.procedure.outcome import Outcome
from advisor.reasoning.facts import Fact
from advisor.reports.document import Record, advice_document, with_saved
from advisor.reports.explain import explain_technique
from advisor.reports.layout import showable
from advisor.reports.records.advice import advice_record, reasoning_of
from advisor.reports.records.explanations import explanations_of
from advisor.reports.records.plot_data import project_record
from advisor.reports.terminal import advice_text
from advisor.saved.packing import pack
from advisor.saved.plans import SavedPlan


class Advice(Keepable):
    """The recommended technique, the reasons for it, and its result once applied."""

    def __init__(self, outcome: Outcome, experiment: Experiment | None) -> None:
        self._outcome, self._experiment = outcome, experiment

    @property
    def technique(self) -> str:
        """A string that `use` accepts, such as "STRAT+CV"."""
        return str(self._findings["technique"])

    @property
    def transformations(self) -> tuple[str, ...]:
        return tuple(self._findings["transformations"])

    @property
    def facts(self) -> tuple[Fact, ...]:
        return tuple(self._findings["facts"])

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Best first."""
        return tuple(self._findings["candidates"])

    @property
    def pilot(self) -> Pilot:
        return cast(Pilot, self._findings["pilot"])

    @cached_property
    def result(self) -> Result | None:
        """None after `apply=False`."""
        return None if (found := self._findings["result"]) is None else Result._of(found)

    @property
    def warnings(self) -> list[str]:
        return list(self._findings["warnings"])

    @property
    def seed(self) -> int:
        return int(self._findings["seed"])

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
        goal = self._goal(n, half_width, rel_error, seconds, confidence, stop_after)
        with executing(goal, [self._experiment], seed, workers, executor, checkpoint, timeout) as budget:
            budget.plan_as_before(advice=(self.seed, self.technique, self._outcome.evaluations))
            return budget.deliver(Result._of(run_again(self._outcome, self._experiment, budget, budget.seed)))

    def to_dict(self) -> dict[str, Any]:
        return advice_document(self._outcome)

    def __str__(self) -> str:
        return showable(advice_text(self._outcome), sys.stdout)

    def __repr__(self) -> str:
        return f"<Advice for {self._findings['name']}: {self.technique}>"

    def _goal(
        self,
        n: int | None,
        half_width: float | None,
        rel_error: float | None,
        seconds: float | None,
        confidence: float | None,
        stop_after: int | None,
    ) -> Goal:
        earlier = self._outcome.goal
        goal = Goal(
            n, half_width, rel_error, seconds, earlier.confidence if confidence is None else confidence
        )
        return replace(goal if goal.is_stated else earlier, confidence=goal.confidence, stop_after=stop_after)

    @cached_property
    def _findings(self) -> dict[str, Any]:
        """The public values, by the names under which they are saved."""
        return findings_of(self._outcome)

    @cached_property
    def _record(self) -> Record:
        outcome, experiment = self._outcome, self._experiment
        unit = "observations" if experiment and experiment.steady_state else "runs"
        record = advice_record(outcome, unit, reasoning_of(outcome), explanations_of(outcome))
        return with_project(record, experiment)

    def _packed(self) -> dict[str, Any]:
        plan = self._experiment and SavedPlan.of(self._outcome, self._experiment).packed
        return {"values": pack(self._findings), "plan": plan}


def findings_of(outcome: Outcome) -> dict[str, Any]:
    match = outcome.study.match
    return {
        "name": outcome.name,
        "technique": outcome.technique,
        "transformations": outcome.transformations,
        "facts": match.derivation.facts,
        "candidates": match.candidates,
        "pilot": match.pilot,
        "result": outcome.result,
        "warnings": outcome.warnings,
        "seed": outcome.seed,
    }


def with_project(record: Record, experiment: Experiment | None) -> Record:
    """A network's record also has its completion curve and criticality."""
    if experiment is None or not isinstance(experiment.model, Network):
        return record
    seed = record["seed"]
    return with_saved(
        record, project=project_record(experiment.model, criticality_of(experiment.model, seed), seed)
    )
