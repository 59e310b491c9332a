"""Step 1: opens any kind of model as a source of replications."""

import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

from advisor.capture.ambient import GLOBALS
from advisor.capture.scalar_runs import evaluate_scalar
from advisor.capture.session import Stage
from advisor.capture.vector_runs import evaluate_vector
from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.introspection.scalar_survey import ScalarSurvey
from advisor.introspection.vector_survey import VectorSurvey
from advisor.laws.declared import declared_law
from advisor.networks.network import Network
from advisor.networks.source import NetworkSource
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Evaluation, Request, Source, Survey


def open_source(experiment: Experiment) -> Source:
    if isinstance(experiment.model, Network):
        return NetworkSource(experiment.model)
    return CallableSource(experiment)


class CallableSource:
    """A function that draws for itself or has declared inputs, for one replication or for a block of them."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._stage = Stage(experiment)
        self._laws = {name: declared_law(name, spec) for name, spec in (experiment.inputs or {}).items()}
        if experiment.vectorized and not self._laws and "n" not in self._stage.call.wants:
            raise AdvisorError(
                "A vectorised model must be told how many replications to make. Give it a parameter named n "
                "and leave that out of params, or declare its inputs."
            )

    def survey(self, seed: int, budget: int, hurry: Callable[[], bool]) -> Survey:
        kind = VectorSurvey if self._experiment.vectorized else ScalarSurvey
        return kind(self._stage, self._laws, seed).conduct(budget, hurry)

    def evaluate(self, space: SampleSpace, request: Request) -> Evaluation:
        evaluate = evaluate_vector if self._experiment.vectorized else evaluate_scalar
        return evaluate(self._stage, self._laws, space, request)

    def __reduce__(self) -> tuple[Callable[[bytes], "CallableSource"], tuple[bytes]]:
        stream = io.BytesIO()
        _Pickler(stream).dump(self._experiment)
        return _reopen, (stream.getvalue(),)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends the global generators by name. `from random import x` in a notebook would otherwise copy one."""

    def persistent_id(self, value: Any) -> str | None:
        return _GLOBAL_NAMES.get(id(value))


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return GLOBALS[name]


_GLOBAL_NAMES = {id(generator): name for name, generator in GLOBALS.items()}


def _reopen(pickled: bytes) -> CallableSource:
    return CallableSource(_Unpickler(io.BytesIO(pickled)).load())
