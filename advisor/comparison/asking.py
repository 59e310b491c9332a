"""The one question that a comparison asks. Claims about a model need not hold in all its scenarios."""

from dataclasses import replace

from advisor.comparison.terms import GENERAL, SEQUENTIAL, Terms
from advisor.experiments.goal import Goal
from advisor.interview.catalogue import Prompt, Stage
from advisor.interview.interview import Interview
from advisor.interview.question import Ask, Question

_QUESTION = Question(
    "goal",
    "How small a difference between scenarios matters, or how much may the comparison cost?",
    "With a difference, the runs stop once the best is known to within it, and clear losers leave early.",
    form="Type a difference (+-0.5), runs for each scenario (500 runs) or a time (30 s).",
)


def ask_goal(ask: Ask | None, goal: Goal, terms: Terms) -> tuple[Goal, Terms, list[str]]:
    """Asks only if there is no goal yet. Also returns any warnings."""
    interview = Interview(None if goal.is_stated or terms.indifference else ask)
    interview.conduct(Stage.GOAL, lambda: [Prompt(_QUESTION, "goal", {})], lambda claims: None)
    if (said := interview.goal) is None:
        return goal, terms, interview.warnings
    goal = replace(goal, n=said.n, seconds=said.seconds)
    if said.half_width is not None and terms.procedure == GENERAL:
        return goal, replace(terms, procedure=SEQUENTIAL, indifference=said.half_width), []
    unused = (
        f"The goal of {said} was not aimed at. Give indifference, in the output's units, and no procedure."
    )
    return goal, terms, [unused] * said.has_precision
