"""Draws that belong to an entity, such as a patient, wherever it stands in the queue.

An entity is a SimPy process. It is known by its parent, its function's name and its place among the
siblings of that name, none of which changes when another scenario serves the entities in another order.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np

from advisor.capture.hooks import Patch
from advisor.capture.state import Watch
from advisor.capture.streams import Stream
from advisor.capture.uniforms import Tape, key_of
from advisor.space.arrays import Floats, Ints
from advisor.space.source import Request

NOBODY = 0  # draws outside any process
_KEY = "_advisor_entity"


class Entities:
    """Tells which entity is running, while its `patches` are in place. Call `begin` before each run."""

    def __init__(self) -> None:
        self._environment: Any = None
        self._born: Counter[tuple[int, str]] = Counter()

    @property
    def patches(self) -> list[Patch]:
        if "simpy.events" not in sys.modules:
            return []
        kind = sys.modules["simpy.events"].Process
        initialise = kind.__init__

        def create(process: Any, env: Any, generator: Any) -> None:
            self._environment = env
            family = self.current(), getattr(generator, "__name__", "")
            self._born[family] += 1
            setattr(process, _KEY, key_of(*family, self._born[family]))
            initialise(process, env, generator)

        return [(kind, "__init__", create)]

    def begin(self) -> None:
        self._environment = None
        self._born.clear()

    def current(self) -> int:
        return getattr(getattr(self._environment, "active_process", None), _KEY, NOBODY)


class EntityTape(Tape):
    """Each entity reads the stream from a place of its own. Plans cannot supply its uniforms."""

    def __init__(self, request: Request, name: str) -> None:
        super().__init__(request, name)
        self.served: list[float] = []

    def used(self, counts: Ints) -> Floats:
        return np.array(self.served)


class EntityStream(Stream):
    """No uniform is served twice, and which comes next is known before the draw. So the law is unchanged."""

    def __init__(self, tape: EntityTape, entities: Entities, recording: bool, watch: Watch | None) -> None:
        super().__init__(tape, 1, recording, watch)
        self._entities = entities
        self._uniform_at, self._record = tape.uniform_at, tape.served
        self._taken: dict[int, int] = {}

    def begin(self, index: int) -> None:
        super().begin(index)
        self._taken = {}

    def refill(self) -> float:
        entity = self._entities.current()
        position = self._taken[entity] = self._taken.get(entity, -1) + 1
        u = self._uniform_at(self._index, entity, position)
        self._served += 1
        if self.recording:
            self._record.append(u)
        return u

    def _stretch(self, begin: int, end: int) -> Floats:
        return np.array([self.refill() for _ in range(begin, end)])
