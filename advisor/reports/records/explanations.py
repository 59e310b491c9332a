"""Every answer that `explain` can give, in a form that needs neither the rules nor the pilot."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from advisor.procedure.outcome import Outcome
from advisor.reasoning import explanation
from advisor.reasoning.base import KnowledgeBase, Technique
from advisor.reasoning.engine import Derivation
from advisor.reports.explain import explain_technique
from advisor.reports.layout import paragraph

_BREAK = "\n\n"


def explanations_of(outcome: Outcome) -> dict[str, Any]:
    """Composites repeat their parts' paragraphs, so texts are lists of numbers into `paragraphs`."""
    derivation = outcome.study.match.derivation
    techniques = derivation.base.techniques
    singles = [(name,) for name in techniques]
    numbers: dict[str, int] = {}
    texts = {
        name: [
            numbers.setdefault(part, len(numbers)) for part in explain_technique(outcome, name).split(_BREAK)
        ]
        for name in map("+".join, [*singles, *_composites(derivation)])
    }
    offered = [name for name in techniques if explanation.is_offered(derivation, [name])]
    return {
        "titles": {name: item.title for name, item in techniques.items()},
        "paragraphs": list(numbers),
        "texts": texts,
        "obstacles": {
            "+".join(parts): explanation.obstacles(derivation, parts)
            for parts in (*singles, *combinations(offered, 2))
            if not explanation.is_offered(derivation, parts)
        },
    }


def explanation_from(explanations: dict[str, Any], technique: str) -> str:
    titles, obstacles = explanations["titles"], explanations["obstacles"]
    names_only = {name: Technique(name, title, "", "", "", ()) for name, title in titles.items()}
    parts = KnowledgeBase({}, (), names_only, ()).parts(technique)
    name = "+".join(parts)
    if name in explanations["texts"]:
        return _BREAK.join(explanations["paragraphs"][number] for number in explanations["texts"][name])
    reasons = [reason for part in parts for reason in obstacles.get(part, ())] or [
        reason for pair in combinations(parts, 2) for reason in obstacles.get("+".join(pair), ())
    ]
    heading = paragraph(f"{name} ({' with '.join(titles[part] for part in parts)}) was not used, because:")
    return "\n".join([heading, *(paragraph(reason, "  - ") for reason in dict.fromkeys(reasons))])


def _composites(derivation: Derivation) -> Iterator[tuple[str, ...]]:
    """All that are on offer, of any number of parts."""
    names = [name for name in derivation.base.techniques if explanation.is_offered(derivation, [name])]
    for size in range(2, len(names) + 1):
        yield from (parts for parts in combinations(names, size) if explanation.is_offered(derivation, parts))
