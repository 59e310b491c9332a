"""Gives every generator its seed in each replication, whatever the model itself asks for.

A seed that the model sets is replaced by one that depends on the replication. Equal seeds stay equal, and the
constants that the survey found to be part of the model stay as they are.
"""

import numbers
import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from advisor.capture import hooks
from advisor.capture.ambient import Ambient, describe_bits, identity
from advisor.capture.uniforms import key_of, replication_keys
from advisor.space.source import Request

RNG = "rng"  # the generator that is passed to the model


@dataclass
class SeedPolicy:
    """What the survey learned about a model's generators. Those that are not captured draw for themselves."""

    fixed: list[str] = field(default_factory=list)  # tokens of the seeds that stay as the model set them
    twins: list[str] = field(default_factory=list)  # labels of generators that share a seed; not captured
    leaders: dict[str, str] = field(default_factory=dict)  # which ambient generator another is a twin of
    captured: bool = True  # False when no generator can be
    engines: list[str] = field(default_factory=list)  # subclasses of Random whose uniforms are replaced
    drawn: list[str] = field(default_factory=list)  # ambient generators that the model draws from
    strays: list[str] = field(default_factory=list)  # and those that it draws from in ways not captured

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def captures_all(self) -> bool:
        return self.captured and not self.fixed and not self.twins


class Origin(NamedTuple):
    """Where a generator's present numbers come from."""

    label: str  # an ambient generator's name, or "#2" for the third distinct seed of the run
    token: str = ""  # stands for the seed, if the model set one
    shown: str = ""  # that seed, for the user
    fixed: bool = False
    serial: int = 0  # tells apart generators that were given the same seed


_UNKNOWN = Origin("")


class Seeder:
    """Call `begin` before each replication of the request."""

    def __init__(
        self, policy: SeedPolicy, ambient: Mapping[str, Ambient], request: Request, wants: frozenset[str]
    ) -> None:
        self.policy = policy
        self.pinned: Mapping[str, int] = {}  # keys for seeds that the survey wants to see repeated
        self.adopted: frozenset[str] = frozenset()  # labels whose seeds it knows to be constants
        self.engine_values: list[tuple[Origin, float]] | None = None  # collects what engines would have drawn
        self.keys: dict[str, int] = {}  # by token, in this replication
        self.history: list[Origin] = []  # likewise
        self.rewound = False
        self.ambient = dict(ambient)
        if RNG in wants:
            self.ambient[RNG] = Ambient(
                RNG, hooks.stand_in(np.random.PCG64(key_of(request.seed, request.start)))
            )
        self._request = request
        self._replication = request.start
        self._homes = {identity(item.generator): Origin(name) for name, item in self.ambient.items()}
        self._origins: dict[
            int, tuple[Origin, Any]
        ] = {}  # the generator is kept, so its id is not used again
        self._bases = count()  # engines whose unused Mersenne Twister has been seeded
        self._labels: dict[str, str] = {}
        self._shadows: dict[int, random.Random | None] = {}
        self._eager: list[tuple[Callable[[int, bool], None], list[int], bool]] = []
        self._seeds = (
            (replication_keys(request, "seed") >> np.uint64(33)).tolist() if "seed" in wants else None
        )
        self._arguments = {RNG: self.ambient[RNG].stand_in} if RNG in wants else {}

    def prepare(self, eager: Iterable[str]) -> None:
        """Seeds every ambient generator now, and the `eager` ones again for each replication."""
        eager = set(eager)
        for name, item in self.ambient.items():
            stream = "generator " + self.policy.leaders.get(name, name)
            if name in eager:
                # A model that gets past the stand-in needs the generator itself to be seeded too.
                keys = replication_keys(self._request, stream).tolist()
                self._eager.append(
                    (item.reseed, keys, name in self.policy.strays or name not in self.policy.drawn)
                )
            else:
                item.reseed(key_of(self._request.seed, stream, self._request.start))

    def begin(self, index: int) -> dict[str, Any]:
        """Returns the model's `seed` and `rng` arguments."""
        self._replication = index
        if self._origins:
            self.keys, self.history, self._origins, self._labels, self._shadows = {}, [], {}, {}, {}
            self._bases = count()
        for reseed, keys, thoroughly in self._eager:
            reseed(keys[index], thoroughly)
        if self._seeds:
            self._arguments["seed"] = self._seeds[index]
        return self._arguments

    def origin(self, generator: Any) -> Origin:
        if type(generator) is not random.Random and type(generator).__qualname__ in self.policy.engines:
            self._shadow(generator)
        key = identity(generator)
        return self._origins[key][0] if key in self._origins else self._homes.get(key, _UNKNOWN)

    def captures(self, generator: Any) -> bool:
        origin = self.origin(generator)
        return self.policy.captured and not origin.fixed and origin.label not in self.policy.twins

    def seeded(self, generator: Any, family: str, seed: Any) -> int | None:
        if type(generator).__qualname__ in self.policy.engines and family == "random":
            self._shadows.pop(id(generator), None)  # its own state tells what it was seeded with
            return key_of(self._request.seed, self._request.start + self._replication, next(self._bases))
        shown = _shown(seed)
        token = f"unseeded {len(self._labels)}" if seed is None else f"{key_of(family, _whole(seed)):x}"
        label = self._labels.setdefault(token, f"#{len(self._labels)}")
        fixed = seed is not None and (token in self.policy.fixed or label in self.adopted)
        origin = Origin(label, "" if seed is None else token, shown, fixed, len(self.history))
        self._origins[identity(generator)] = origin, generator
        self.history.append(origin)
        if fixed:
            return None
        key = self.pinned.get(token) or key_of(
            self._request.seed, self._request.start + self._replication, label
        )
        self.keys[origin.token] = key
        return key

    def copied(self, generator: Any, duplicate: Any) -> None:
        origin = self.origin(generator)._replace(serial=-1 - len(self._origins))
        self._origins[identity(duplicate)] = origin, duplicate

    def restored(self, generator: Any) -> None:
        self.rewound = True
        self._origins[identity(generator)] = self._homes.get(identity(generator), _UNKNOWN), generator

    def engine_uniform(self, engine: Any, own: Callable[[Any], float]) -> float:
        shadow = self._shadow(engine) if type(engine).__qualname__ in self.policy.engines else None
        if shadow is None:
            return own(engine)
        if self.engine_values is not None:
            self.engine_values.append((self.origin(engine), own(engine)))
        return _uniform(shadow)

    def _shadow(self, engine: Any) -> random.Random | None:
        """A plain generator that draws in an engine's place, seeded by the state that it is first used in."""
        if id(engine) not in self._shadows:
            key = self.seeded(engine, "engine", _engine_state(engine))
            self._shadows[id(engine)] = None if key is None else random.Random.__new__(random.Random)
            if key is not None:
                hooks.reseed(self._shadows[id(engine)], key)
        return self._shadows[id(engine)]


_uniform = random.Random.random


def _engine_state(engine: Any) -> tuple[str, list[Any]]:
    """A subclass's own state, in `getstate` or in attributes, without the inherited Mersenne Twister's."""
    fields = [value for value in vars(engine).values() if isinstance(value, int | tuple | list)]
    return repr(engine.getstate()).replace(repr(random.Random.getstate(engine)), ""), fields


def _whole(seed: Any) -> str:
    if isinstance(seed, np.random.BitGenerator):
        return describe_bits(seed)
    return repr(seed.tolist() if isinstance(seed, np.ndarray | np.generic) else seed)


def _shown(seed: Any) -> str:
    if isinstance(seed, np.random.BitGenerator):
        seed = getattr(seed.seed_seq, "entropy", None)
    return str(seed) if type(seed) is str or isinstance(seed, numbers.Real) else ""
