"""Outputs that the model does not return, derived from a replication (EA)."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from advisor.errors import AdvisorError
from advisor.experiments.claims import Conditional, FunctionClaim
from advisor.space.arrays import Floats
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Detail, Draws, Evaluation, Request


class Derived(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def cost(self) -> float:
        """Counted microseconds that it adds to a run."""

    def detail(self, space: SampleSpace) -> Detail:
        """How closely replications must be followed for it."""

    def compute(self, space: SampleSpace, request: Request, evaluation: Evaluation) -> Floats: ...


@dataclass(frozen=True)
class ConditionalExpectation:
    """The user's function, applied to the outputs and inputs that it names."""

    name: str
    claim: Conditional
    cost: float = 0.0

    def parameters(self, space: SampleSpace) -> dict[str, Input | None]:
        """Each parameter's input, or None for an output."""
        known: dict[str, Input | None] = {item.name: item for item in space.inputs if item.coordinates}
        known |= dict.fromkeys(space.outputs)
        return named_parameters(self.claim, known, "an input with a fixed number of draws")

    def detail(self, space: SampleSpace) -> Detail:
        return Detail.DRAWS if any(self.parameters(space).values()) else Detail.SEEDED

    def compute(self, space: SampleSpace, request: Request, evaluation: Evaluation) -> Floats:
        arguments = {
            name: evaluation.outputs[name] if item is None else _values(item, evaluation.draws[item.key])
            for name, item in self.parameters(space).items()
        }
        try:
            values = self._call(arguments, request.count, space.vectorized)
        except Exception as error:
            raise AdvisorError(
                f"The conditional expectation {self.claim.function_name} failed: {error!r}. It must return "
                "one number for each replication."
            ) from error
        return values

    def _call(self, arguments: dict[str, Any], count: int, vectorized: bool) -> Floats:
        if vectorized:
            return np.broadcast_to(np.asarray(self.claim.function(**arguments), float), count)
        each = ({name: values[row] for name, values in arguments.items()} for row in range(count))
        return np.array([float(self.claim.function(**one)) for one in each])


def named_parameters(
    claim: FunctionClaim, known: Mapping[str, Input | None], inputs: str
) -> dict[str, Input | None]:
    """Those of `known` that the user's function asks for. `inputs` says which inputs it may ask for."""
    wanted = inspect.signature(claim.function).parameters.values()
    for parameter in wanted:
        if parameter.name not in known and parameter.default is parameter.empty:
            raise AdvisorError(
                f"{claim.function_name} has the parameter {parameter.name!r}, which is neither an output nor "
                f"{inputs}. Choose from: {', '.join(known)}."
            )
    return {parameter.name: known[parameter.name] for parameter in wanted if parameter.name in known}


def _values(item: Input, draws: Draws) -> Any:
    if np.any(draws.counts != item.coordinates):
        raise AdvisorError(
            f"{item.name} is not drawn equally often in every run, so a function cannot be given its value. "
            "Return the value as an output, and name that instead."
        )
    values = draws.values.reshape(len(draws.counts), *item.shape)
    return values.astype(int) if item.discrete and np.all(values % 1 == 0) else values
