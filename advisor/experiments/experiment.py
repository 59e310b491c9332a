"""A model, with what it needs in order to run and what is wanted from it."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from advisor.errors import AdvisorError
from advisor.laws.declared import declared_law
from advisor.networks.network import Network


@dataclass(frozen=True)
class Experiment:
    """A stochastic simulation, as its author wrote it.

    `model` is a callable that runs one replication, or a `Network`. `inputs` declares random arguments as
    scipy distributions, and `params` gives fixed ones. `estimate` names what is wanted: an output (its mean),
    "P(T > 90)" or "quantile(T, 0.9)". A `vectorized` model runs many replications in one call, and a
    `steady_state` one yields the observations of one long run. `quiet` silences what the model prints.
    """

    model: Any
    _: KW_ONLY
    inputs: Mapping[str, Any] | None = None
    params: Mapping[str, Any] | None = None
    estimate: str | Sequence[str] | None = None
    vectorized: bool = False
    steady_state: bool = False
    knowledge: Any = ()
    name: str | None = None
    quiet: bool = True

    def __post_init__(self) -> None:
        _check_names("inputs", self.inputs, '{"a": stats.expon(scale=2)}')
        _check_names("params", self.params, '{"servers": 3}')
        check_estimate(self.estimate)
        _check_kind(self)
        for name, spec in (self.inputs or {}).items():
            if name in (self.params or {}):
                raise AdvisorError(f"{name!r} is in both inputs and params. Keep it as random or as fixed.")
            declared_law(name, spec)


def as_experiment(given: Any) -> Experiment:
    """A bare callable or `Network` is accepted wherever an `Experiment` is."""
    return given if isinstance(given, Experiment) else Experiment(given)


def display_name(experiment: Experiment) -> str:
    model = experiment.model
    while isinstance(model, functools.partial):
        model = model.func
    name = "network" if isinstance(model, Network) else getattr(model, "__name__", type(model).__name__)
    return experiment.name or ("model" if name == "<lambda>" else name)


def estimate_labels(experiment: Experiment) -> tuple[str, ...]:
    """What the user asked to estimate. Empty means the mean of every numeric output."""
    estimate = experiment.estimate
    return (estimate,) if isinstance(estimate, str) else tuple(dict.fromkeys(estimate or ()))


def _check_names(argument: str, given: Any, example: str) -> None:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise AdvisorError(f"{argument} must map names to values, as in {argument}={example}.")


def check_estimate(estimate: Any) -> None:
    labels = [estimate] if isinstance(estimate, str) else estimate
    if labels is None or (
        isinstance(labels, Sequence) and all(isinstance(x, str) and x.strip() for x in labels)
    ):
        return
    raise AdvisorError(
        f'estimate is {estimate!r}. Give a string or a list of them: an output\'s name, "P(T > 90)" or '
        '"quantile(T, 0.9)".'
    )


def _check_kind(experiment: Experiment) -> None:
    model = experiment.model
    if isinstance(model, Network):
        if experiment.inputs or experiment.params or experiment.steady_state:
            raise AdvisorError(
                "A network takes no inputs, params (--set) or steady_state. Its durations say all that is "
                "random, so change those."
            )
    elif not callable(model):
        hint = ' For a shipped model, use example("bank").' if isinstance(model, str) else ""
        raise AdvisorError(
            f"The model is a {type(model).__name__}, which cannot be run. Give a function that runs one "
            f"replication (my_model, not its result my_model()), or a Network.{hint}"
        )
    elif experiment.vectorized and experiment.steady_state:
        raise AdvisorError(
            "A model cannot be both vectorized (many replications in a call) and steady_state (one long "
            "run). Choose one."
        )
    elif inspect.isgeneratorfunction(inspect.unwrap(model)) and not experiment.steady_state:
        raise AdvisorError(
            "The model yields values instead of returning a result. If they are the observations of one long "
            "run, say steady_state=True (--steady-state). If it is a SimPy process, give the function that "
            "builds the environment and runs it."
        )
