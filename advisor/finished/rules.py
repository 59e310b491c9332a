"""What the knowledge base is told about finished runs, and what it then refuses."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.errors import AdvisorError
from advisor.reasoning import explanation
from advisor.reasoning.atoms import atom
from advisor.reasoning.base import KnowledgeBase
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, Premise, premise

_FINISHED = atom("finished_runs")


def for_finished_runs(base: KnowledgeBase, *facts: Premise) -> KnowledgeBase:
    """The base with these facts standing in every derivation, as its theorems do."""
    finished = premise(FactSource.MODEL, "the runs are already made", "the table", _FINISHED)
    return replace(base, theorems=(*base.theorems, finished, *facts))


def is_finished(derivation: Derivation) -> bool:
    return derivation.holds(_FINISHED)


def rerun_reasons(derivation: Derivation, parts: Sequence[str]) -> list[str]:
    """Why any of these techniques would need the runs to be made again."""
    needs = [atom("needs_rerun", part) for part in parts]
    return [explanation.because(derivation, need) for need in needs if derivation.holds(need)]


def require_no_rerun(derivation: Derivation, parts: Sequence[str]) -> None:
    if reasons := rerun_reasons(derivation, parts):
        raise AdvisorError(f"{'+'.join(parts)} cannot be used on finished runs: {'; '.join(reasons)}.")
