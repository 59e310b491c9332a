"""The contract that every kind of model meets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic


class Detail(IntEnum):
    """How closely replications are followed. From STREAMS up, the outputs do not depend on the level."""

    SEEDED = 0  # independent and repeatable, by the cheapest means
    STREAMS = 1  # a stream for each input, by inversion
    DRAWS = 2  # and the draws are recorded
    STATE = 3  # and so is the model's state before each


@dataclass(frozen=True)
class Request:
    """Replications `start` to `start + count - 1` of the run that `seed` names.

    A replication of a scalar model depends only on the seed, its number and its uniforms. One of a vectorised
    model may also depend on `start` and `count`.
    """

    seed: int
    start: int
    count: int
    detail: Detail = Detail.SEEDED
    coordinates: Ints | None = None  # which coordinates `uniforms` supplies; needs STREAMS or more
    uniforms: Floats | None = None  # count × len(coordinates), inside (0, 1)
    conditioned: tuple[Statistic, ...] = ()  # adds an output named `statistic.conditioned` for each


@dataclass(frozen=True)
class Draws:
    """One input's draws, replication after replication, each in the order drawn.

    Given all that came before a draw, its uniform is uniform, its `centred` value has mean zero, and its
    state is already known. Every control rests on this.
    """

    counts: Ints  # per replication
    uniforms: Floats
    values: Floats  # NaN where the value is not a number
    centred: Floats  # (value − mean) / sd; the uniform's own, where the law has no variance or no numbers
    state: Floats  # draws × len(input.states), finite; no columns below Detail.STATE


@dataclass(frozen=True)
class Evaluation:
    """What a request returns. Outputs have one value per replication, NaN where a run had none."""

    outputs: Mapping[str, Floats]
    draws: Mapping[str, Draws] = field(default_factory=dict)  # by input key, from Detail.DRAWS up
    controls: Mapping[str, Floats] = field(default_factory=dict)  # structural, of mean zero; likewise


@dataclass(frozen=True)
class Survey:
    """What a first look found, and what it cost."""

    space: SampleSpace
    outputs: Mapping[str, Floats]  # of the plain independent replications among the evaluations
    evaluations: int  # all of them, replays and probes included; later replications are numbered from here


class Source(Protocol):
    """A model that can be sampled. It can be sent to another process with cloudpickle."""

    def survey(self, seed: int, budget: int, hurry: Callable[[], bool]) -> Survey:
        """Looks at the model in at most `budget` (2 or more) evaluations, and fewer once `hurry()`."""

    def evaluate(self, space: SampleSpace, request: Request) -> Evaluation: ...
