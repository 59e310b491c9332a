"""Calls a model with its parameters."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.constants import (
    constant_names,
    constants_set,
    is_constant,
    is_read_at_run_time,
    namespace_of,
    unknown_parameter,
)
from advisor.experiments.experiment import Experiment
from advisor.experiments.loaded import LoadedModel
from advisor.experiments.objects import ClassRun, is_runnable_class
from advisor.experiments.silence import SILENCE


class ModelCall:
    """One replication of an experiment's model: `with call.prepared(): raw = call(seed=1)`.

    `wants` holds those of `seed`, `rng` and `n` that the caller must pass, beside the declared inputs.
    """

    def __init__(self, experiment: Experiment) -> None:
        params, inputs = dict(experiment.params or {}), set(experiment.inputs or ())
        model = experiment.model
        self.model: Callable[..., Any] = ClassRun(model) if is_runnable_class(model) else model
        named, takes_any = _parameters(self.model)
        keywords = {
            key: value for key, value in params.items() if key in named or (takes_any and "." not in key)
        }
        offered = {"seed", "rng", "n"} if experiment.vectorized else {"seed", "rng"}
        self.wants = frozenset(offered.intersection(named) - set(params) - inputs)
        self._constants = {key: value for key, value in params.items() if key not in keywords}
        self._quiet = experiment.quiet
        if self._constants and isinstance(model, LoadedModel) and model.recipe.sources.files:
            self.model, self._constants = model.with_constants(self._constants), {}
        self._bound = functools.partial(self.model, **keywords)
        _check_constants(self._constants, named, self.model)
        _check_arguments(named, takes_any, inputs, self.wants.union(keywords))

    @property
    def namespace(self) -> dict[str, Any]:
        """The globals of the model's module."""
        return self.model.namespace if isinstance(self.model, LoadedModel) else namespace_of(self.model)

    @contextmanager
    def prepared(self) -> Iterator[None]:
        """Sets the constants that `params` name and silences the model, until the block ends."""
        with (
            SILENCE if self._quiet else nullcontext(),
            self.model.visible() if isinstance(self.model, LoadedModel) else nullcontext(),
            constants_set(self.namespace, self._constants) if self._constants else nullcontext(),
        ):
            yield

    def __call__(self, /, **arguments: Any) -> Any:
        return self._bound(**arguments)


def _parameters(model: Callable[..., Any]) -> tuple[dict[str, bool], bool]:
    """Whether each named parameter is required, and whether the model takes any other keyword."""
    try:
        parameters = inspect.signature(model).parameters.values()
    except ValueError:  # some built-in functions have no signature
        return {}, True
    for item in parameters:
        if item.kind is item.POSITIONAL_ONLY and item.default is item.empty:
            raise AdvisorError(
                f"The model takes {item.name!r} by position only, and arguments are passed by name. "
                f"Wrap it, as in lambda {item.name}: model({item.name})."
            )
    named = {
        item.name: item.default is item.empty
        for item in parameters
        if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)
    }
    return named, any(item.kind is item.VAR_KEYWORD for item in parameters)


def _check_constants(constants: Mapping[str, Any], named: Mapping[str, bool], model: Any) -> None:
    namespace = namespace_of(model)
    for path in constants:
        if not is_constant(namespace, path):
            raise unknown_parameter(path, [*named, *constant_names(namespace)])
        if "." not in path and not is_read_at_run_time(model, path):
            raise AdvisorError(
                f"Setting {path!r} would change nothing: no function reads it while the model runs. Set the "
                "parameter or constant that is worked out from it, or use --set on the command line."
            )


def _check_arguments(
    named: Mapping[str, bool], takes_any: bool, inputs: set[str], given: frozenset[str]
) -> None:
    if not takes_any and (unknown := sorted(inputs.difference(named))):
        raise AdvisorError(
            f"The input {unknown[0]!r} is declared, but the model has no parameter of that name. "
            f"Its parameters are: {', '.join(named) or 'none'}."
        )
    if missing := [name for name, required in named.items() if required and name not in given | inputs]:
        hint = (
            " If n is the number of replications, say vectorized=True (--vectorized)."
            if "n" in missing
            else ""
        )
        raise AdvisorError(
            f"The model needs a value for {', '.join(missing)}. Give it with --set {missing[0]}=VALUE, or in "
            f"params or inputs. Its parameters are: {', '.join(named)}.{hint}"
        )
