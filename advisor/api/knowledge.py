"""Collects the claims that a user hands over."""

from collections.abc import Iterable
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim
from advisor.experiments.goal import Goal


def collect_knowledge(goal: Goal, *sources: Any) -> tuple[Goal, list[Claim]]:
    claims: list[Claim] = []
    for source in sources:
        for item in source if isinstance(source, Iterable) and not isinstance(source, str) else [source]:
            if not isinstance(item, Claim):
                raise AdvisorError(
                    f"{item!r} is not knowledge. Give a list such as [know.mean('arrived', 247.5)]."
                )
            claims += [] if item in claims else [item]
    return goal, claims
