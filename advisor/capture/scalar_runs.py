"""Runs the replications of a model that is called once for each."""

import random
from collections.abc import Callable, Iterator, Mapping
from itertools import repeat
from typing import Any

from advisor.capture.ambient import GLOBALS, STDLIB
from advisor.capture.declared import declared_values
from advisor.capture.entities import Entities, EntityStream, EntityTape
from advisor.capture.failures import FAILURES, dependent_runs, model_error
from advisor.capture.routing import Router
from advisor.capture.seeding import SeedPolicy
from advisor.capture.serial import serial_output
from advisor.capture.session import Session, Stage
from advisor.capture.state import Watch
from advisor.capture.streams import Stream
from advisor.capture.uniforms import Tape
from advisor.experiments.calling import ModelCall
from advisor.experiments.outputs import scalar_outputs, stack_outputs
from advisor.laws.declared import DeclaredLaw
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Draws, Evaluation, Request

_SPARE_WIDTH = 8


class Streams:
    """The streams of one request, by key. One is opened for any name that is asked for."""

    def __init__(self, space: SampleSpace, request: Request) -> None:
        self._request = request
        self._index = 0
        self._open: dict[str, Stream] = {}
        self._inputs, self._names = space.layout["inputs"], space.layout["streams"]
        self._by_entity = space.layout.get("by_entity", ())
        self._entities = Entities()
        self.patches = self._entities.patches if self._by_entity else []
        for key, item in self._inputs.items():
            watch = Watch.from_json(item["watch"]) if request.detail >= Detail.STATE else None
            recording = request.detail >= Detail.DRAWS
            self._open[key] = self._stream(key, item["width"], space.spans[key], recording, watch)

    def begin(self, index: int) -> None:
        self._index = index
        if self._by_entity:
            self._entities.begin()
        for stream in self._open.values():
            stream.begin(index)

    def outlet(self, key: str) -> Stream:
        if key not in self._open:
            self._open[key] = self._stream(key, _SPARE_WIDTH, range(0), recording=False, watch=None)
            self._open[key].begin(self._index)
        return self._open[key]

    def _stream(self, key: str, width: int, span: range, recording: bool, watch: Watch | None) -> Stream:
        name = self._names.get(key, key)
        if name in self._by_entity:
            return EntityStream(EntityTape(self._request, name), self._entities, recording, watch)
        return Stream(Tape(self._request, name, span), width, recording, watch)

    def draws(self) -> dict[str, Draws]:
        return {key: self._open[key].draws() for key in self._inputs}


def evaluate_scalar(
    stage: Stage, laws: Mapping[str, DeclaredLaw], space: SampleSpace, request: Request
) -> Evaluation:
    policy = SeedPolicy(**space.layout["seeds"])
    values, draws = declared_values(laws, request, space.spans, Tape)
    streams = Streams(space, request) if request.detail >= Detail.STREAMS else None
    with stage.seeded(policy, request) as session:
        if streams:
            session.seeder.prepare(space.layout["reseeded"]["captured"])
            router = Router(space.layout["routes"], streams.outlet, session.seeder, direct=True)
            session.start(router, streams.patches)
            begin: Callable[[int], None] | None = streams.begin
        else:
            begin = _start_seeded(session, space, request)
        runs, call, seed, start = [], stage.call, session.seeder.begin, request.start
        for index, declared in enumerate(declared_arguments(values, request.count)):
            if begin:
                begin(index)
            raw = run_once(call, seed(index) | declared if declared else seed(index), start + index)
            runs.append(scalar_outputs(raw))
        session.seeder.require_no_echo()
    if streams and request.detail >= Detail.DRAWS:
        draws |= streams.draws()
    outputs = stack_outputs(runs, space.outputs)
    if (carried := space.layout.get("carried")) and (name := serial_output(outputs, request)):
        raise dependent_runs(name, carried)
    return Evaluation(outputs, draws)


def declared_arguments(values: Mapping[str, Any], count: int) -> Iterator[dict[str, Any]]:
    """Each replication's keyword arguments. A single value is passed as a plain Python number."""
    if not values:
        return repeat({}, count)
    columns = [column.tolist() if column.ndim == 1 else column for column in values.values()]
    return (dict(zip(values, row, strict=False)) for row in zip(*columns, strict=False))


def run_once(call: ModelCall, arguments: Mapping[str, Any], replication: int) -> Any:
    try:
        return call(**arguments)
    except FAILURES as error:
        raise model_error(error, replication) from None


def _start_seeded(session: Session, space: SampleSpace, request: Request) -> Callable[[int], None] | None:
    session.seeder.prepare(space.layout["reseeded"]["native"])
    if not space.layout["fed"]:
        session.start()
        return None
    # Seeding the Mersenne Twister would take longer than such a model runs, so it is fed uniforms instead.
    feed = Stream(Tape(request, "feed"), space.layout["fed"])
    generator: random.Random = GLOBALS[STDLIB]

    def getrandbits(count: int) -> int:
        if count <= 52:
            return int(feed.uniform() * (1 << count))
        return getrandbits(count - 32) << 32 | getrandbits(32)

    def begin(index: int) -> None:
        generator.gauss_next = None  # type: ignore[attr-defined]
        feed.begin(index)

    session.start(extra=[(generator, "random", feed.uniform), (generator, "getrandbits", getrandbits)])
    return begin
