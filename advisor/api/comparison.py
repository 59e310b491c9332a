"""`compare`, and the comparison that it returns."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

from advisor.api.execution import executing
from advisor.api.keeping import KeepableComparison
from advisor.api.knowledge import collect_knowledge
from advisor.comparison.asking import ask_goal
from advisor.comparison.contrasts import contrasts
from advisor.comparison.scenarios import scenarios_of
from advisor.comparison.steps import five_steps
from advisor.comparison.terms import make_terms
from advisor.comparison.verdict import Verdict
from advisor.errors import AdvisorError
from advisor.experiments.goal import Goal
from advisor.finished.comparing import compare_runs
from advisor.interview.question import Ask
from advisor.pilot.sizing import default_runs
from advisor.procedure.brief import Paths, make_brief
from advisor.procedure.first_look import is_vectorized
from advisor.procedure.matching import Candidate
from advisor.procedure.result import Estimate
from advisor.readers.frames import is_table
from advisor.readers.table import read_table
from advisor.reasoning.facts import Fact
from advisor.reports.comparison_document import comparison_document
from advisor.reports.comparison_explain import explain_comparison


class Comparison(KeepableComparison):
    """Which scenario is best, how sure that is, and how it was found."""

    def __init__(self, verdict: Verdict, keys: Sequence[Hashable] = ()) -> None:
        """`keys` are the scenarios as the user named them, where that was not with strings."""
        self._verdict = verdict
        self._keys: dict[str, Any] = {item.name: item.name for item in verdict.decision.placings}
        self._keys |= {str(key): key for key in keys}

    @property
    def intervals(self) -> dict[Any, tuple[float, float]]:
        """For each scenario's mean minus the best mean of the others. All hold together, and include 0."""
        return {self._keys[item.name]: item.interval for item in self._verdict.decision.placings}

    @property
    def estimates(self) -> dict[Any, Estimate]:
        """Each scenario's own mean."""
        return {self._keys[item.name]: item.estimate for item in self._verdict.decision.placings}

    @property
    def best(self) -> Any:
        """None while more than one scenario is in contention."""
        return None if self._verdict.decision.best is None else self.contenders[0]

    @property
    def contenders(self) -> list[Any]:
        """The scenarios that may be the best, the leader first."""
        return [self._keys[name] for name in self._verdict.decision.contenders]

    @property
    def replications(self) -> int:
        """Every evaluation of every scenario."""
        return self._verdict.replications

    @property
    def converged(self) -> bool:
        return self._verdict.converged

    @property
    def technique(self) -> str:
        """A string that `use` accepts, such as "CRN+CV"."""
        return self._verdict.method.technique

    @property
    def transformations(self) -> tuple[str, ...]:
        return self._verdict.method.transformations

    @property
    def facts(self) -> tuple[Fact, ...]:
        return self._verdict.method.facts

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The one used comes first. Ratios are for the leader's difference from its closest rival."""
        return self._verdict.method.candidates

    @property
    def warnings(self) -> list[str]:
        return list(self._verdict.warnings)

    @property
    def seed(self) -> int | None:
        return self._verdict.seed

    def differences(self, baseline: Hashable | None = None) -> dict[tuple[Any, Any], Estimate]:
        """By pair, the first's mean minus the second's: for all pairs, or each scenario against a baseline.

        All the intervals hold together.
        """
        found = contrasts(self._verdict, None if baseline is None else str(baseline))
        return {(self._keys[one], self._keys[other]): item for (one, other), item in found.items()}

    def explain(self, technique: str | None = None) -> str:
        """Why the technique was chosen, or why it was not."""
        return explain_comparison(self._verdict.method, self.technique if technique is None else technique)

    def to_dict(self) -> dict[str, Any]:
        return comparison_document(self._verdict)

    def __repr__(self) -> str:
        return f"<Comparison for {self._verdict.name}: {' or '.join(self._verdict.decision.contenders)}>"


def compare(
    experiment: Any,
    scenarios: Mapping[Any, Any] | Sequence[Mapping[str, Any]] | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    by: str | Sequence[str] | None = None,
    n: int | None = None,
    indifference: float | None = None,
    procedure: str | None = None,
    seconds: float | None = None,
    confidence: float = 0.95,
    knowledge: Any = (),
    rules: Paths = (),
    ask: Ask | None = None,
    use: str | None = None,
    avoid: str | Iterable[str] = (),
    options: Mapping[str, Any] | None = None,
    pilot: int | None = None,
    seed: int | None = None,
    stop_after: int | None = None,
    workers: int | str = 1,
    executor: Executor | str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    timeout: float | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
) -> Comparison:
    """Finds which scenario is best, with intervals that all hold together.

    `scenarios` maps each name to `params` for the experiment, or to another `Experiment`. `minimize` or
    `maximize` names an output, or a probability such as "P(wait > 30)". `n` is the runs of each scenario,
    pilot included. `indifference` instead runs until the best is known to within that much, with `n` as a
    cap. `procedure` may ask for "hsu" or "yang-nelson". The rest is as in `advise`.

    In place of an experiment and scenarios, give a table of finished runs as for `analyze`. `by` then names
    the columns that tell its scenarios apart. Those that share seeds or run numbers are compared as paired.
    """
    reading = _stated(
        encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet, header_row=header_row
    )
    if scenarios is None and is_table(experiment):
        limits = _stated(n=n, seconds=seconds, stop_after=stop_after, pilot=pilot, timeout=timeout)
        if idle := [*limits, *_stated(executor=executor, checkpoint=checkpoint)]:
            raise AdvisorError(
                f"The runs in a table are already made, so {idle[0]} does not apply. Leave it out."
            )
        terms = make_terms(minimize, maximize, procedure, indifference)
        filed, claims = collect_knowledge(Goal(confidence=confidence), knowledge)
        brief = make_brief(filed, claims, rules=rules, use=use, avoid=avoid, options=options, seed=0)
        return Comparison(compare_runs(read_table(experiment, **reading), by, terms, brief))
    if idle := [*_stated(by=by), *reading]:
        raise AdvisorError(
            f"{idle[0]} is for a table of finished runs. Give a table alone, or leave {idle[0]} out."
        )
    entered = scenarios_of(experiment, scenarios)
    terms = make_terms(minimize, maximize, procedure, indifference)
    experiments = [item.experiment for item in entered]
    goal = Goal(n, seconds=seconds, confidence=confidence, stop_after=stop_after)
    filed, claims = collect_knowledge(goal, experiments[0].knowledge, knowledge)
    goal = replace(goal, confidence=filed.confidence)
    goal, terms, warnings = ask_goal(ask, goal, terms)
    if terms.indifference is None:
        usual = default_runs(all(map(is_vectorized, experiments)))
        goal = goal.or_default(max(usual, 4 * pilot if isinstance(pilot, int) else 0))
    brief = make_brief(
        goal, claims, rules=rules, use=use, avoid=avoid, options=options, pilot=pilot, seed=seed
    )
    in_all = replace(goal, n=goal.n and goal.n * len(entered))
    with executing(in_all, experiments, seed, workers, executor, checkpoint, timeout) as budget:
        verdict = five_steps(entered, terms, brief, budget)
        verdict = replace(verdict, warnings=(*warnings, *verdict.warnings))
        return budget.deliver(Comparison(verdict, [item.key for item in entered]))


def _stated(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}
