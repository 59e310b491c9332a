"""What the user asks of the five steps, checked once and up front."""

import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim
from advisor.experiments.goal import Goal, whole_number
from advisor.pilot.fillings import FILLINGS
from advisor.pilot.options import Options, parse_options
from advisor.pilot.sizing import LEAST_PILOT
from advisor.reasoning.base import KnowledgeBase
from advisor.reasoning.loading import load_knowledge_base

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]
_BESIDES_PILOT = 20  # evaluations for the survey and the least of main runs


@dataclass(frozen=True)
class Brief:
    goal: Goal
    claims: tuple[Claim, ...]
    base: KnowledgeBase
    use: tuple[str, ...]  # empty leaves the choice open
    avoid: tuple[tuple[str, ...], ...]
    options: Options
    pilot: int | None
    seed: int
    ask: Callable[[Any], str | None] | None = None


def make_brief(
    goal: Goal,
    claims: Sequence[Claim] = (),
    *,
    rules: Paths = (),
    ask: Callable[[Any], str | None] | None = None,
    use: str | None = None,
    avoid: str | Iterable[str] = (),
    options: Mapping[str, Any] | None = None,
    pilot: int | None = None,
    seed: int | None = None,
) -> Brief:
    base = load_knowledge_base([rules] if isinstance(rules, str | PathLike) else rules)
    forced = () if use is None else base.parts(use)
    avoided = tuple(base.parts(name) for name in ([avoid] if isinstance(avoid, str) else avoid))
    for parts in avoided:
        if forced and set(parts) <= set(forced):
            raise AdvisorError(
                f"use asks for {'+'.join(parts)}, and avoid rules it out. Drop one of the two."
            )
    if ask is not None and not callable(ask):
        raise AdvisorError(
            f"ask is {ask!r}. Give a function from a question to a reply, or use `advisor ask`."
        )
    chosen = parse_options(options)
    for key in chosen.given if forced else ():
        takers = [name for name, filling in FILLINGS.items() if key in filling.options]
        if not set(takers) & set(forced):
            raise AdvisorError(
                f"The option {key} is for {' or '.join(takers)}, and use asks for {use}. Drop one."
            )
    if pilot is not None:
        pilot = whole_number("pilot", pilot, least=LEAST_PILOT)
    return Brief(goal, tuple(claims), base, forced, avoided, chosen, pilot, choose_seed(seed), ask)


def require_room_after_pilot(brief: Brief) -> None:
    n = brief.goal.n
    if brief.pilot is not None and n is not None and brief.pilot + _BESIDES_PILOT > n:
        raise AdvisorError(
            f"A pilot of {brief.pilot:,} leaves too little of n={n:,}, which counts the pilot too. "
            "Raise n, or ask for a smaller pilot."
        )


def choose_seed(seed: int | None) -> int:
    """A fresh seed is short enough to type, since the report gives it for repeating the run."""
    return secrets.randbelow(10**9) if seed is None else whole_number("seed", seed, least=0)
