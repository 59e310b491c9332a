"""`advise`: the five steps on a model."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

from advisor.api.advice import Advice
from advisor.api.execution import executing
from advisor.api.knowledge import collect_knowledge
from advisor.api.procedures import default_runs, five_steps
from advisor.experiments.experiment import as_experiment, display_name
from advisor.experiments.goal import Goal
from advisor.procedure.brief import Paths, make_brief, require_room_after_pilot
from advisor.procedure.outcome import Outcome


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
        goal.or_default(max(default_runs(experiment), 2 * pilot if isinstance(pilot, int) else 0)),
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
