"""What was done, why, and what it saved, in plain words."""

import math

from advisor.finished.rules import is_finished
from advisor.pilot.choice import LEAST_STEP
from advisor.pilot.findings import Influence
from advisor.pilot.prediction import Prediction
from advisor.procedure.outcome import Outcome
from advisor.procedure.result import Assumption, Result
from advisor.reports.layout import listed
from advisor.reports.numbers import duration, roughly
from advisor.transformations.plan import Plan

PRECISIONS = (0.05, 0.01, 0.001)


def what_was_done(outcome: Outcome) -> str:
    base, strata = outcome.study.match.derivation.base, outcome.study.match.prediction.plan.auxiliary.strata
    techniques = [base.techniques[name] for name in base.parts(outcome.technique)]
    text = " ".join(f"{item.does} ({item.title})." for item in techniques)
    return text.replace("{strata}", strata.name if strata else "an input")


def why(outcome: Outcome) -> str:
    match = outcome.study.match
    if outcome.technique != match.technique:
        return f"{match.technique} looked best at first, but could not be kept to: see the warning."
    reason = match.candidates[0].reason
    influences = [_influence(item) for item in match.pilot.influences[:3]]
    found = f"Of the variance, {listed(influences)}. " if influences else ""
    return f"{found}{reason[0].upper()}{reason[1:]}."


def _influence(item: Influence) -> str:
    states = f" (weighted by {listed(item.states)})" if item.states else ""
    return f"{item.name}{states} explains {min(item.share, 0.999):.0%}".replace("100%", "over 99%")


def what_was_saved(outcome: Outcome, result: Result) -> str:
    estimate, plan = next(iter(result.values())), outcome.study.match.prediction.plan
    gained = not plan.is_crude and estimate.crude_runs > 1.05 * result.replications
    if is_finished(outcome.study.match.derivation):
        return _worth_of_table(result) if gained else "Nothing: this is as wide as the ordinary interval."
    unit = "observations" if outcome.space.long_run else "runs"
    spent = f"{result.replications:,} {unit} in {duration(result.seconds)}"
    if not gained:
        return f"Nothing: these {spent} are about what a plain loop needs."
    plain = estimate.crude_runs * result.plain_seconds
    slower = " So this saved runs but no time: the model is very quick." if plain < result.seconds else ""
    return (
        f"{spent}. A plain loop would need about {roughly(estimate.crude_runs)} {unit} "
        f"({roughly(estimate.crude_runs / result.replications)} times as many) and "
        f"{duration(plain)} for the same interval.{slower}"
    )


def _worth_of_table(result: Result) -> str:
    label, estimate = next(iter(result.items()))
    return (
        f"For {label}, these {result.replications:,} runs are worth about {roughly(estimate.crude_runs)} "
        f"plainly averaged ones ({roughly(estimate.crude_runs / result.replications)} times as many)."
    )


def runs_needed(outcome: Outcome) -> list[tuple[float, int, int]]:
    """For each relative precision: the runs with the advice, and without."""
    match = outcome.study.match
    outlook = match.outlook
    if not outlook.crude_variance or not outlook.mean:
        return []
    crude = Prediction(Plan(), outlook.crude_variance, False)

    def runs(prediction: Prediction, share: float) -> int:
        return max(math.ceil(outlook.runs_to(prediction, share * abs(outlook.mean))), LEAST_STEP)

    return [(share, runs(match.prediction, share), runs(crude, share)) for share in PRECISIONS]


def assumption_text(item: Assumption) -> str:
    moved = f"the answer moves {abs(item.sensitivity):.2g} per {item.per}"
    return f"Your claim that {item.statement}: {moved}."
