"""What the knowledge base is told about finished runs, and what it then refuses."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.errors import AdvisorError
from advisor.reasoning import explanation
from advisor.reasoning.atoms import atom
from advisor.reasoning.base import KnowledgeBase
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, Premise, premise

RERUN, CLAIM = "needs_rerun", "needs_claim"
_FINISHED = atom("finished_runs")


def for_finished_runs(base: KnowledgeBase, *facts: Premise) -> KnowledgeBase:
    """The base with these facts standing in every derivation, as its theorems do."""
    finished = premise(FactSource.MODEL, "the runs are already made", "the table", _FINISHED)
    return replace(base, theorems=tuple(dict.fromkeys([*base.theorems, finished, *facts])))


def is_finished(derivation: Derivation) -> bool:
    return derivation.holds(_FINISHED)


def hindrances(
    derivation: Derivation, parts: Sequence[str], kinds: Sequence[str] = (RERUN, CLAIM)
) -> list[str]:
    """Why these techniques do not suit the table: for the first of these `kinds` of need that any has."""
    for kind in kinds:
        if needs := [need for part in parts if derivation.holds(need := atom(kind, part))]:
            return [explanation.because(derivation, need) for need in needs]
    return []


def require_suitable(
    derivation: Derivation, parts: Sequence[str], kinds: Sequence[str] = (RERUN, CLAIM)
) -> None:
    if reasons := hindrances(derivation, parts, kinds):
        raise AdvisorError(f"{'+'.join(parts)} cannot be used on these finished runs: {'; '.join(reasons)}.")
