"""Step 1 for every scenario, and their runners side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.capture.uniforms import key_of
from advisor.comparison.scenarios import Scenario
from advisor.comparison.terms import Terms
from advisor.errors import AdvisorError
from advisor.introspection.pairing import matched
from advisor.introspection.sources import open_source
from advisor.pilot import sizing
from advisor.procedure.first_look import is_vectorized
from advisor.runner.budget import Budget
from advisor.runner.runner import Runner
from advisor.runner.surveys import survey_of
from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Source, Survey
from advisor.space.statistic import Statistic
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join

_FULL_SURVEY = 50  # with fewer runs for each scenario, the survey is two plain runs
_LEAST_FULL_SURVEY = 4
_MOST_SURVEY = 6  # of a scalar model, since every scenario pays for it
_LEAST_STEP, _MOST_STEP = 4, 2**16
_STEP_COST = 5e3  # counted microseconds that make a step worth setting up


class CommonPlan(Plan):
    """Common random numbers (DI): every input has its own stream and is drawn by inversion."""

    def detail(self, space: SampleSpace) -> Detail:
        return max(super().detail(space), Detail.STREAMS)


@dataclass(frozen=True)
class Entrant:
    """A scenario that has been looked at."""

    scenario: Scenario
    source: Source
    survey: Survey
    statistic: Statistic
    space: SampleSpace  # with its streams matched to the other scenarios'

    @property
    def draws(self) -> float:
        return sum(item.draws for item in self.space.inputs)

    def responses(self, rows: Rows) -> Floats:
        return self.statistic.response(rows.columns[self.statistic.output])

    @property
    def surveyed(self) -> Floats:
        return self.statistic.response(self.survey.outputs[self.statistic.output])


def introspect(
    scenarios: Sequence[Scenario], terms: Terms, budget: Budget, horizon: int, common: bool
) -> list[Entrant]:
    """Each scenario is surveyed, since a parameter can change what is drawn and which seeds are fixed."""
    sources = [_open(scenario) for scenario in scenarios]  # so that a misspelt parameter costs no run
    entrants = []
    for scenario, source in zip(scenarios, sources, strict=True):
        with scenario.blamed():
            budget.enrol(source, scenario.experiment)
            seed = seed_of(scenario, budget, common)
            survey = _survey(source, seed, budget, horizon, is_vectorized(scenario.experiment))
            entrants.append(
                Entrant(scenario, source, survey, terms.statistic(survey.space.outputs), survey.space)
            )
    spaces = matched([item.space for item in entrants])
    return [replace(item, space=space) for item, space in zip(entrants, spaces, strict=True)]


def seed_of(scenario: Scenario, budget: Budget, common: bool) -> int:
    return budget.seed if common else key_of(budget.seed, "scenario", scenario.name) >> 1


class Lineup:
    """Runs scenarios on the same replications. They share random numbers if they are `common`."""

    def __init__(self, entrants: Sequence[Entrant], budget: Budget, common: bool) -> None:
        self.entrants, self.budget, self.common = list(entrants), budget, common
        self.position = max(item.survey.evaluations for item in entrants)  # also the runs spent on each

    def rows(
        self, stage: str, plans: Sequence[Plan], count: int, taped: bool = False, among: Sequence[int] = ()
    ) -> list[Rows]:
        """The rows of every scenario, or of some `among` them. There are none if time ran out."""
        chosen = list(among or range(len(self.entrants)))
        # A vectorised model's numbers depend on where its blocks begin, and more draws make shorter blocks.
        # So the scenario with the most draws goes first, and the others keep to its blocks.
        chosen.sort(key=lambda index: -self.entrants[index].draws)
        made: dict[int, Rows] = {}
        blocks, most = [count], self.entrants[chosen[0]].draws
        for index in chosen:
            entrant, plan = self.entrants[index], plans[index]
            plan = CommonPlan(auxiliary=plan.auxiliary, derived=plan.derived) if self.common else plan
            seed = seed_of(entrant.scenario, self.budget, self.common)
            runner = Runner(entrant.source, entrant.space, seed, self.budget, self.position)
            sizes = blocks if entrant.space.vectorized and entrant.draws < most else [count]
            with entrant.scenario.blamed():
                parts = [part for size in sizes for part in runner.rows(stage, plan, size, taped)]
            if sum(map(len, parts)) < count:
                return []
            blocks, made[index] = blocks if made else list(map(len, parts)), join(parts)
        self.position += count
        return [made[index] for index in sorted(made)]

    def responses(self, rows: Sequence[Rows], among: Sequence[int] = ()) -> Floats:
        entrants = [self.entrants[index] for index in among] or self.entrants
        return np.column_stack([item.responses(own) for item, own in zip(entrants, rows, strict=True)])

    def step_towards(self, limit: int) -> int:
        """A time limit or Ctrl-C loses the step under way, so steps grow with the runs already made."""
        cost = max(item.space.costs[0] for item in self.entrants)
        least = max(_LEAST_STEP, int(_STEP_COST / max(cost, 0.1)))
        least = 2 if self.budget.goal.seconds and self.position < least else least
        return min(max(least, self.position // 2), _MOST_STEP, limit - self.position)


def _open(scenario: Scenario) -> Source:
    with scenario.blamed():
        if scenario.experiment.steady_state:
            raise AdvisorError(
                "Long runs (steady_state) cannot be compared. Give a function that runs for a fixed time "
                "after a warm-up, and returns the average."
            )
        return open_source(scenario.experiment)


def _survey(source: Source, seed: int, budget: Budget, horizon: int, vectorized: bool) -> Survey:
    size = sizing.survey_size(horizon, vectorized)
    if not vectorized:
        size = min(size, _MOST_SURVEY) if horizon >= _FULL_SURVEY else 2
    survey = survey_of(source, seed, size, budget)
    if size < _LEAST_FULL_SURVEY and not any(map(len, survey.outputs.values())):
        # Both runs went on finding a seed that is part of the model, and others may be derived from it.
        again = survey_of(source, seed, _LEAST_FULL_SURVEY, budget)
        survey = replace(again, evaluations=survey.evaluations + again.evaluations)
    return survey
