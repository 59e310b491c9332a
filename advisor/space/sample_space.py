"""What step 1 finds: a model's inputs and outputs.

Every input has its own stream of uniforms in each replication, and each draw is a function of the next one.
So a model is a fixed function of independent uniforms. A *coordinate* is one position in one stream. A plan
may supply any coordinate's uniform, and stays valid even in a run that never reaches it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Input:
    """One source of randomness."""

    key: str  # the same in every process and folder
    name: str  # readable and unique
    location: str  # "bank.py:12", or "declared"
    law: str  # "exponential(mean 2)"
    draws: float  # per replication, on average
    coordinates: int = 0  # how many leading draws have a stable identity
    shape: tuple[int, ...] = ()  # of those draws, as the model sees them
    initial: bool = False  # drawn once, before the model gets under way
    mean: float | None = None  # of one draw, when the law never changes
    discrete: bool = False
    cuts: tuple[float, ...] = ()  # uniforms, ascending in (0, 1), at which the outcome or a branch changes
    labels: tuple[str, ...] = ()  # for the len(cuts) + 1 intervals, such as "tellers = 2"
    states: tuple[str, ...] = ()  # readable names of the columns of `Draws.state`
    clock: int | None = None  # which of those is the simulation clock
    importance: float | None = None  # a guess from the model's structure; larger matters more


@dataclass(frozen=True)
class SampleSpace:
    """A model's inputs and outputs, and what its source needs in order to find them again."""

    inputs: tuple[Input, ...]
    outputs: tuple[str, ...]
    vectorized: bool = False
    # Rough microseconds per replication at each `Detail`. From counts, never the clock: they steer the plan.
    costs: tuple[float, float, float, float] = (1.0, 1.0, 1.0, 1.0)
    controls: tuple[str, ...] = ()  # names in `Evaluation.controls`
    conditioning: str = ""  # in words, how the source can condition; empty when it cannot
    conditionable: tuple[tuple[str, str], ...] = ()  # (output, statistic's kind)
    integrated: tuple[str, ...] = ()  # keys of the inputs that conditioning integrates out
    repeatable: bool = True  # False when randomness escapes capture or state leaks
    notes: tuple[str, ...] = ()  # things the user should know
    warnings: tuple[str, ...] = ()  # each with cause, consequence and remedy
    long_run: bool = False  # a replication is then a batch of one run
    layout: Mapping[str, Any] = field(default_factory=dict)  # the source's own; plain JSON

    @cached_property
    def spans(self) -> dict[str, range]:
        """Each input's coordinate numbers, by key. They run through the inputs in order."""
        spans, start = {}, 0
        for item in self.inputs:
            spans[item.key] = range(start, start + item.coordinates)
            start += item.coordinates
        return spans

    @cached_property
    def dimension(self) -> int:
        return sum(item.coordinates for item in self.inputs)
