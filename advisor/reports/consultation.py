"""What the Q&A shows: the model as it was found, each question, and the recommendation."""

from collections.abc import Sequence

from advisor.interview.question import Question
from advisor.procedure.outcome import Outcome
from advisor.reports import wording
from advisor.reports.layout import labelled, paragraph, sections
from advisor.reports.numbers import duration, roughly
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic

_MOST_NAMES = 10


def opening_text(name: str, space: SampleSpace, first: Statistic) -> str:
    inputs = [labelled("", f"{item.name}: {item.law}") for item in space.inputs[:_MOST_NAMES]]
    inputs += [labelled("", f"and {len(space.inputs) - _MOST_NAMES:,} more")] * (
        len(space.inputs) > _MOST_NAMES
    )
    found = "\n".join(inputs) or labelled("", "none seen")
    wanted = f"the average of {first.output}" if first.kind == "mean" else first.label
    lines = [
        "Inputs" + found[len("Inputs") :],
        labelled("Outputs", _some(space.outputs, _MOST_NAMES)),
        labelled("Wanted", wanted),
    ]
    guide = (
        "A few questions may save runs. Press Enter if you don't know, and end an answer with ? if you are "
        "not sure. You can also type why, back, or done to skip the rest."
    )
    return sections(f"A first look at {name}", "\n".join(lines), paragraph(guide))


def question_text(question: Question) -> str:
    return f"{paragraph(question.text)}\n{paragraph(question.form, '  ')}"


def recommendation_text(outcome: Outcome) -> str:
    match = outcome.study.match
    # Composites would only repeat the same names.
    rivals = [item for item in match.candidates[1:] if "+" not in item.technique and item.transformations]
    rivals.sort(key=lambda item: -item.predicted_ratio)
    gains = [f"{item.technique} {roughly(item.predicted_ratio)}" for item in rivals]
    lines = [
        labelled("Plan", wording.what_was_done(outcome)),
        labelled("Why", wording.why(outcome)),
        *([labelled("Others", f"Gain from each alone: {', '.join(gains)}.")] if gains else []),
        *(labelled("Assumes", f"Your claim that {claim}.") for claim in match.prediction.plan.claims),
        labelled("Cost", _cost(outcome)),
        *(labelled("Warning", text) for text in outcome.warnings),
    ]
    return sections(f"Recommendation: {outcome.technique}", "\n".join(lines))


def _cost(outcome: Outcome) -> str:
    goal, outlook, prediction = outcome.goal, outcome.study.match.outlook, outcome.study.match.prediction
    if goal.n is None and not goal.has_precision:
        return f"Up to {goal} in all, of which {duration(outcome.seconds)} are spent."
    runs = min(max(outlook.useful_runs(prediction) - outlook.reusable * goal.has_precision, 1), outlook.left)
    # A vectorised pilot's time is mostly set-up, so the counted cost is the better guide there.
    each = (
        outlook.cost(prediction.plan) / 1e6
        if outcome.space.vectorized
        else outcome.seconds / outcome.evaluations
    )
    seconds = min(runs * each, goal.seconds or runs * each)
    return (
        f"About {roughly(runs)} more runs and {duration(seconds)}, for the goal of {goal}. "
        f"{outcome.evaluations:,} runs are already made."
    )


def _some(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
