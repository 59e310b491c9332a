"""The reasons for a choice, in words that suit a table. It has no pilot, since all its runs serve as one."""

import re
from dataclasses import replace

from advisor.procedure.brief import Brief
from advisor.procedure.matching import Candidate, Match, times
from advisor.reasoning import explanation
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import Premise

_CRUDE = "CRUDE"


def reworded(match: Match, brief: Brief) -> Match:
    candidates = [replace(item, reason=_reason(item, match)) for item in match.candidates]
    derivation = Derivation(brief.base, [_of_table(item) for item in match.derivation.premises])
    return replace(
        match, candidates=match.candidates if brief.use else tuple(candidates), derivation=derivation
    )


def _reason(candidate: Candidate, match: Match) -> str:
    if candidate.technique == _CRUDE:
        return _crude_reason(match) if match.technique == _CRUDE else "the baseline"
    if not match.derivation.holds(atom("pays", candidate.technique)):
        return "it showed no gain beyond chance"
    if candidate.technique == match.technique:
        return f"on runs kept out of its fit it left {times(candidate.predicted_ratio)} less variance"
    return f"it gains no more than {match.technique}, or too little more to be worth it"


def _crude_reason(match: Match) -> str:
    if match.derivation.holds(atom("few_runs")):
        return explanation.because(match.derivation, atom("few_runs"))
    if len(match.candidates) > 1:
        first = match.derivation.matching(atom("estimate", "?label"))[0].arguments[0]
        return f"no technique showed a gain beyond chance for {first}, the first estimate"
    return "any other technique needs new runs, or an exact mean or distribution for another column"


def _of_table(item: Premise) -> Premise:
    origin = re.sub(r"\bthe pilot$", "the table", item.fact.origin.replace("pilot runs", "runs"))
    return replace(item, fact=replace(item.fact, origin=origin))
