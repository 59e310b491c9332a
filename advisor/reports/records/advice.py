"""The record of a pilot, a run or a table."""

from typing import Any

from advisor.finished.rules import is_finished
from advisor.procedure.outcome import Outcome
from advisor.reasoning import explanation
from advisor.reasoning.facts import Fact
from advisor.reports import wording
from advisor.reports.document import Record, advice_document, plain
from advisor.reports.records.common import decomposition, versions
from advisor.reports.records.plot_data import control_scatters
from advisor.reports.terminal import advice_text


def advice_record(outcome: Outcome, unit: str, reasoning: list[Any], explanations: dict[str, Any]) -> Record:
    """`unit` is what `n` counts. The last two are given apart, since a saved plan brings its own."""
    result, match = outcome.result, outcome.study.match
    kind = "pilot" if result is None else "table" if is_finished(match.derivation) else "run"
    account = [("Done" if result else "Plan", wording.what_was_done(outcome)), ("Why", wording.why(outcome))]
    saved = {
        "kind": kind,
        "unit": unit,
        "text": advice_text(outcome),
        "account": [("Saved", wording.what_was_saved(outcome, result)), *account] if result else account,
        "assumptions": (
            [wording.assumption_text(item) for item in result.assumptions]
            if result
            else [f"Your claim that {claim}." for claim in match.prediction.plan.claims]
        ),
        "history": result.history if result else (),
        "scatters": control_scatters(outcome.study.prescription),
        "project": None,
        "reasoning": reasoning,
        "explanations": explanations,
        "versions": versions(),
        "command": None,
    }
    return advice_document(outcome) | {"saved": plain(saved)}


def reasoning_of(outcome: Outcome) -> list[Any]:
    """Each technique in use, led by the facts about whatever explains most of the variance."""
    match = outcome.study.match
    derivation, shares = match.derivation, {item.name: item.share for item in match.pilot.influences}
    weights: dict[Fact, float] = {
        item.fact: max((shares.get(word, 0.0) for one in item.atoms for word in one.arguments), default=0.0)
        for item in derivation.premises
    }
    parts: list[dict[str, Any]] = []
    for part in derivation.base.parts(outcome.technique):
        facts, _ = explanation.support(derivation, explanation.requirements([part]))
        shown = [fact for earlier in parts for fact in earlier["knowledge"]]
        facts.sort(key=lambda fact: (fact in shown, -weights.get(fact, 0.0)))
        parts.append(decomposition(derivation.base.techniques[part], facts))
    return parts
