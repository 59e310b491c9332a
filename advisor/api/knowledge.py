"""Collects the claims that a user hands over, in lists and in files."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim, consistent
from advisor.experiments.goal import Goal


def collect_knowledge(goal: Goal, *sources: Any) -> tuple[Goal, list[Claim]]:
    """Each source is a claim, a knowledge file's path, or a list of either. A stated goal beats a file's."""
    claims: list[Claim] = []
    filed = Goal()
    for item in _items(sources):
        if isinstance(item, Claim):
            claims.append(item)
        elif isinstance(item, str | PathLike):
            from advisor.experiments.knowledge_file import read_knowledge

            found, more = read_knowledge(item)
            if not goal.is_stated and filed.is_stated and found.is_stated and found != filed:
                raise AdvisorError(
                    f"{item} sets the goal {found}, and an earlier file sets {filed}. "
                    "Remove one, or state the goal yourself."
                )
            filed, claims = _completed(filed, found), claims + more
        else:
            raise AdvisorError(
                f"{item!r} is not knowledge. Give a list such as [know.mean('arrived', 247.5)], "
                "or the path of a TOML file."
            )
    return _completed(goal, filed), list(consistent(claims))


def _items(sources: Iterable[Any]) -> Iterator[Any]:
    for source in sources:
        if isinstance(source, Iterable) and not isinstance(source, str | bytes | Mapping):
            yield from source
        elif source is not None:
            yield source


def _completed(goal: Goal, other: Goal) -> Goal:
    confidence = other.confidence if goal.confidence == Goal().confidence else goal.confidence
    return replace(goal if goal.is_stated else other, confidence=confidence, stop_after=goal.stop_after)
