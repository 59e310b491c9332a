"""Where the Q&A meets the five steps: what is known at each stage, and so what is worth asking."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from advisor.experiments.claims import Claim, Conditional, consistent, require_known_names
from advisor.experiments.goal import Goal
from advisor.interview.catalogue import Prompt, Stage, catalogue
from advisor.interview.interview import Interview
from advisor.pilot.monotonicity import can_probe_every_input
from advisor.pilot.regularities import noticed_in_pilot, noticed_in_survey
from advisor.pilot.setting import Setting
from advisor.pilot.sizing import FEW_RUNS, default_runs
from advisor.procedure.brief import Brief, require_room_after_pilot
from advisor.procedure.knowledge import gather, tested
from advisor.reasoning.atoms import Atom, atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.runner.budget import Budget
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic
from advisor.transformations.derived import ConditionalExpectation
from advisor.transformations.rows import Rows


def ask_goal(interview: Interview, brief: Brief, budget: Budget, vectorized: bool) -> Brief:
    """Comes before step 1, since the goal sizes even the first look."""

    def in_brief(goal: Goal) -> Goal:
        return replace(goal, confidence=brief.goal.confidence, stop_after=brief.goal.stop_after)

    is_default = brief.goal == in_brief(Goal().or_default(default_runs(vectorized)))
    # A checkpoint is tied to the goal that it was opened with.
    if interview.is_open and is_default and not budget.checkpoint:
        with budget.off_the_clock():
            interview.conduct(Stage.GOAL, lambda: _prompts(Stage.GOAL, brief, []), lambda claims: None)
    if interview.goal is not None:
        brief = replace(brief, goal=in_brief(interview.goal))
        require_room_after_pilot(brief)
    budget.goal = brief.goal
    return brief


def ask_before_pilot(
    interview: Interview,
    brief: Brief,
    budget: Budget,
    space: SampleSpace,
    statistics: Sequence[Statistic],
    survey: Rows,
) -> Brief:
    def prompts() -> Iterator[Prompt]:
        facts = gather(space, statistics, _claims(brief.claims, interview), brief)
        noticed = _noticed(brief, noticed_in_survey(statistics[0], survey))
        return _prompts(Stage.BEFORE_PILOT, brief, [*facts, *noticed])

    with budget.off_the_clock():
        interview.conduct(Stage.BEFORE_PILOT, prompts, _checker(brief.claims, interview, space, statistics))
    return replace(brief, claims=_claims(brief.claims, interview))


def ask_after_pilot(interview: Interview, brief: Brief, budget: Budget, setting: Setting) -> Setting:
    """Steps 2 to 4 again after each answer. It runs nothing, so it also serves a table of finished runs."""
    space, statistics = setting.space, setting.sample.statistics

    def prompts() -> Iterator[Prompt]:
        standing, _ = tested(replace(setting, claims=_claims(setting.claims, interview)))
        noticed = [*noticed_in_pilot(standing), *[atom("unprobed")] * (not can_probe_every_input(standing))]
        facts = gather(space, statistics, standing.claims, brief)
        return _prompts(Stage.AFTER_PILOT, brief, [*facts, *_noticed(brief, noticed)])

    with budget.off_the_clock():
        interview.conduct(Stage.AFTER_PILOT, prompts, _checker(setting.claims, interview, space, statistics))
    return replace(setting, claims=_claims(setting.claims, interview))


def _claims(given: Sequence[Claim], interview: Interview) -> tuple[Claim, ...]:
    return consistent([*given, *interview.claims])


def _checker(
    given: Sequence[Claim], interview: Interview, space: SampleSpace, statistics: Sequence[Statistic]
) -> Callable[[Sequence[Claim]], None]:
    def check(claims: Sequence[Claim]) -> None:
        require_known_names(claims, space, statistics)
        consistent([*given, *interview.claims, *claims])
        for claim in claims:
            if isinstance(claim, Conditional):
                ConditionalExpectation("", claim).parameters(space)

    return check


def _noticed(brief: Brief, atoms: Iterable[Atom]) -> list[Premise]:
    return [premise(FactSource.PILOT, brief.base.says(item), "the runs so far", item) for item in atoms]


def _prompts(stage: Stage, brief: Brief, facts: Sequence[Premise]) -> Iterator[Prompt]:
    """Nothing is asked for the sake of a technique that the brief rules out."""
    is_tiny = brief.goal.n is not None and brief.goal.n < FEW_RUNS
    names = () if is_tiny else brief.use or brief.base.techniques
    open_to = [name for name in names if (name,) not in brief.avoid]
    return catalogue().prompts(stage, Derivation(brief.base, facts), open_to)
