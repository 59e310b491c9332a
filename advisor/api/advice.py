"""`advise`, and the advice that it returns."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

from advisor.api.execution import executing
from advisor.api.knowledge import collect_knowledge
from advisor.experiments.experiment import Experiment, as_experiment, display_name
from advisor.experiments.goal import Goal
from advisor.pilot.findings import Pilot
from advisor.pilot.sizing import default_runs
from advisor.procedure.brief import Paths, make_brief, require_room_after_pilot
from advisor.procedure.first_look import is_vectorized
from advisor.procedure.matching import Candidate
from advisor.procedure.outcome import Outcome
from advisor.procedure.result import Result
from advisor.procedure.steps import five_steps, run_again
from advisor.reasoning.facts import Fact
from advisor.reports.document import advice_document
from advisor.reports.explain import explain_technique
from advisor.reports.terminal import advice_text


class Advice:
    """The recommended technique, the reasons for it, and its result once applied."""

    def __init__(self, outcome: Outcome, experiment: Experiment) -> None:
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


def advise(
    experiment: Any,
    *,
    n: int | None = None,
    half_width: float | None = None,
    rel_error: float | None = None,
    seconds: float | None = None,
    confidence: float = 0.95,
    knowledge: Any = (),
    rules: Paths = (),
    ask: Callable[[Any], str | None] | None = None,
    use: str | None = None,
    avoid: str | Iterable[str] = (),
    options: Mapping[str, Any] | None = None,
    pilot: int | None = None,
    apply: bool = True,
    seed: int | None = None,
    stop_after: int | None = None,
    workers: int | str = 1,
    executor: Executor | str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    timeout: float | None = None,
) -> Advice:
    """Finds the best way to cut a simulation's variance, and applies it.

    `experiment` is an `Experiment`, a function that runs one replication, or a `Network`. The goal is a
    number of runs `n` (pilot included), a precision (`half_width` or `rel_error`), or `seconds`; beside a
    precision, `n` and `seconds` are caps. `knowledge` lists what you know, from `advisor.know`. `use` forces
    a technique and `avoid` excludes some. `apply=False` stops at the recommendation.

    `workers` (a number or "auto") or `executor` spreads the runs, and changes no number. `checkpoint` is a
    file to save the work in and resume from. A replication that takes over `timeout` seconds stops the run.
    Ctrl-C raises a `KeyboardInterrupt` whose `partial` is the advice so far.
    """
    experiment = as_experiment(experiment)
    goal = Goal(n, half_width, rel_error, seconds, confidence, stop_after)
    goal, claims = collect_knowledge(goal, experiment.knowledge, knowledge)
    brief = make_brief(
        goal.or_default(
            max(default_runs(is_vectorized(experiment)), 2 * pilot if isinstance(pilot, int) else 0)
        ),
        claims,
        ask=ask,
        rules=rules,
        use=use,
        avoid=avoid,
        options=options,
        pilot=pilot,
        seed=seed,
    )
    require_room_after_pilot(brief)
    with executing(brief.goal, [experiment], seed, workers, executor, checkpoint, timeout) as budget:
        asked = brief.claims, brief.use, brief.avoid, brief.options, brief.pilot, experiment.estimate, apply
        budget.plan_as_before(asked=asked)
        brief = replace(brief, goal=budget.goal, seed=budget.seed, ask=ask and budget.ctrl_c.heeded()(ask))
        study, result = five_steps(experiment, brief, budget, apply)
        name = display_name(experiment)
        outcome = Outcome(name, budget.goal, brief.seed, study, result, budget.used, budget.seconds)
        return budget.deliver(Advice(outcome, experiment))
