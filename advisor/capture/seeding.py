"""Gives every generator its seed in each replication, whatever the model itself asks for.

A seed that the model sets is replaced by one that depends on the replication, if it is as good as new in
every run. Equal seeds stay equal. A seed that may come up again is part of the model, and stays as it is.
"""

import math
import numbers
import random
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from advisor.capture import hooks
from advisor.capture.ambient import Ambient, describe_bits, identity
from advisor.capture.frames import place_of
from advisor.capture.uniforms import key_of, replication_keys
from advisor.errors import AdvisorError
from advisor.space.source import Request

RNG = "rng"  # the generator that is passed to the model

# The kinds of place at which a seed is set, and the size below which a seed that is set there stays as it is.
WIDE, FEW, CONSTANT, UNTRIED = "wide", "few", "constant", "untried"
_STAYS_BELOW = {
    WIDE: 0,
    FEW: math.inf,
    CONSTANT: math.inf,
    UNTRIED: 2**32,  # larger ones are seldom written by hand
}
_DAY = 86_400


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
    places: dict[str, str] = field(default_factory=dict)  # the kind of each place at which a seed was set
    elsewhere: str = WIDE  # and of any other

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def captures_all(self) -> bool:
        return self.captured and not self.fixed and not self.twins

    def keeps(self, origin: "Origin") -> bool:
        """Whether a seed stays as the model set it."""
        kind = self.places.get(origin.place, self.elsewhere)
        limit = _STAYS_BELOW[kind] if origin.place and not origin.timed else 0
        return origin.token in self.fixed or (limit > 0 and max(origin.numbers, default=0) < limit)


class Origin(NamedTuple):
    """Where a generator's present numbers come from."""

    label: str  # an ambient generator's name, or "#2" for the third distinct seed of the run
    token: str = ""  # stands for the seed, if the model set one
    shown: str = ""  # that seed, for the user
    fixed: bool = False
    serial: int = 0  # tells apart generators that were given the same seed
    place: str = ""  # where the model set the seed
    text: str = ""  # the whole seed, as nearly as possible as the model wrote it
    echo: bool = False  # repeats a seed that was replaced, at a place that the survey did not see
    timed: bool = False  # the seed is the time of day

    @property
    def numbers(self) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d{1,40}", self.text)]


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
        self.captures_all = policy.captures_all  # until a seed is set that the policy did not foresee
        self._echoed: Origin | None = None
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
        self._firsts: dict[str, Origin] = {}  # by token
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
            self.keys, self.history, self._origins, self._firsts, self._shadows = {}, [], {}, {}, {}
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
        captured = self.policy.captured and not origin.fixed and origin.label not in self.policy.twins
        if captured and origin.echo:
            self._echoed = origin
        return captured

    def require_no_echo(self) -> None:
        """Call after the runs, since a model might swallow an error that was raised inside it."""
        if self._echoed:
            function, line = self._echoed.place.split(":")[:2]
            raise AdvisorError(
                f"In some runs the model uses one seed a second time (in {function}, line {line}), and so "
                "repeats its random numbers. Variance reduction would break that link and change the answer. "
                "Give each generator its own seed, for instance with numpy's SeedSequence(seed).spawn. If "
                "the repeat is intended, run the model plainly with use='CRUDE' (--use CRUDE)."
            )

    def seeded(self, generator: Any, family: str, seed: Any) -> int | None:
        if type(generator).__qualname__ in self.policy.engines and family == "random":
            self._shadows.pop(id(generator), None)  # its own state tells what it was seeded with
            return key_of(self._request.seed, self._request.start + self._replication, next(self._bases))
        origin = self._new_origin(family, seed)
        self._firsts.setdefault(origin.token or origin.label, origin)
        self._origins[identity(generator)] = origin, generator
        self.history.append(origin)
        if self.captures_all and (origin.fixed or origin.echo):
            self.captures_all = False
            hooks.forget_sites()
        if origin.fixed:
            return None
        key = self.pinned.get(origin.token) or key_of(
            self._request.seed, self._request.start + self._replication, origin.label
        )
        self.keys[origin.token] = key
        return key

    def _new_origin(self, family: str, seed: Any) -> Origin:
        label, serial, policy = f"#{len(self._firsts)}", len(self.history), self.policy
        if seed is None:
            return Origin(label, serial=serial)
        whole, shown = _whole(seed), _shown(seed)
        # Quick runs read the same time from the clock, which must not be taken for a constant.
        if timed := _is_time(shown):
            whole += f" in {self._request.start + self._replication}"
        token = f"{key_of(family, whole):x}"
        # An engine's seed is known only by its state, at its first draw.
        place = "" if family == "engine" else place_of(sys._getframe(2))
        if first := self._firsts.get(token):
            echo = bool(place and policy.places) and place not in policy.places and not first.fixed
            return first._replace(serial=serial, place=place, echo=echo)
        origin = Origin(label, token, shown, False, serial, place, _entropy(seed) or whole, timed=timed)
        fixed = (label in self.adopted and not timed) or policy.keeps(origin)
        return origin._replace(fixed=True) if fixed else origin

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


def _is_time(shown: str) -> bool:
    """Whether a seed is within a day of now, in seconds or milliseconds."""
    digits = shown.partition(".")[0]
    if len(digits) not in (10, 13) or not digits.isdecimal():
        return False
    return abs(int(digits[:10]) - time.time()) < _DAY


def _entropy(seed: Any) -> str:
    """What a bit generator was made from, if that is known."""
    sequence = seed.seed_seq if isinstance(seed, np.random.BitGenerator) else None
    if not isinstance(sequence, np.random.SeedSequence):
        return ""
    return f"{sequence.entropy} {sequence.spawn_key}"


def _shown(seed: Any) -> str:
    if isinstance(seed, np.random.BitGenerator):
        seed = getattr(seed.seed_seq, "entropy", None)
    return str(seed) if type(seed) is str or isinstance(seed, numbers.Real) else ""
