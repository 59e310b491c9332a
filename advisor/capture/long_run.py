"""Advances a model that yields the observations of one long run."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from advisor.capture.failures import FAILURES, model_error
from advisor.capture.routing import Router
from advisor.capture.scalar_runs import Streams
from advisor.capture.seeding import Seeder, SeedPolicy
from advisor.capture.session import Session, Stage
from advisor.errors import AdvisorError, ModelError
from advisor.experiments.outputs import scalar_outputs, stack_outputs
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Evaluation, Request


def observations_of(returned: Any) -> Iterator[Any]:
    if not isinstance(returned, Iterator):
        raise AdvisorError(
            f"With steady_state the model must yield one observation for each period or customer, but it "
            f"returned a {type(returned).__name__}. Use yield in its loop, or leave steady_state out."
        )
    return returned


class LongRun:
    """A request continues the run, and its replications are stretches of consecutive observations.

    Patches are in place only during a request. The numbers do not depend on how requests divide the run.
    """

    def __init__(self, stage: Stage, space: SampleSpace) -> None:
        self._stage, self._space = stage, space
        self._policy = SeedPolicy(**space.layout["seeds"])
        self._seeder: Seeder | None = None
        self._generator_states: dict[str, Any] = {}
        self._observations: Iterator[Any] | None = None
        self._made = 0

    def advance(self, request: Request, length: int) -> Evaluation:
        """Outputs have a value for each observation, `length` to a stretch, and fewer if the model ends."""
        streams = Streams(self._sized(length), request) if request.detail >= Detail.STREAMS else None
        seen: list[dict[str, float]] = []
        with self._stage.seeded(self._policy, request) as session:
            arguments = self._resume(session)
            routes = self._space.layout["routes"]
            session.start(Router(routes, streams.outlet, session.seeder, direct=True) if streams else None)
            try:
                for index in range(request.count):
                    if streams:
                        streams.begin(index)
                    if self._observations is None:
                        self._observations = observations_of(self._stage.call(**arguments))
                    seen.extend(map(scalar_outputs, islice(self._observations, length)))
            except FAILURES as error:
                raise _failure(error, self._made + len(seen)) from None
            session.seeder.require_no_echo()
            self._generator_states = {name: item.state() for name, item in session.seeder.ambient.items()}
        self._made += len(seen)
        draws = streams.draws() if streams and request.detail >= Detail.DRAWS else {}
        return Evaluation(stack_outputs(seen, self._space.outputs), draws)

    def close(self) -> None:
        if isinstance(self._observations, Generator):
            with self._stage.call.prepared():
                self._observations.close()

    def _resume(self, session: Session) -> dict[str, Any]:
        """Seeds the generators, or puts them back as the run left them. Returns the model's arguments."""
        if self._seeder is None:
            self._seeder = session.seeder
            self._seeder.prepare(self._seeder.ambient)
            return self._seeder.begin(0)
        session.seeder = self._seeder
        for name, state in self._generator_states.items():
            self._seeder.ambient[name].restore(state)
        return {}

    def _sized(self, length: int) -> SampleSpace:
        """With enough uniforms made ready for most stretches."""
        layout = self._space.layout
        inputs = {
            item.key: layout["inputs"][item.key] | {"width": int(1.2 * item.draws * length) + 4}
            for item in self._space.inputs
        }
        return replace(self._space, layout={**layout, "inputs": inputs})


def _failure(error: BaseException, made: int) -> AdvisorError:
    found = model_error(error, 0)
    if not isinstance(found, ModelError):
        return found
    return ModelError(str(found).replace("in replication 0", f"after {made:,} observations", 1), found.trace)
