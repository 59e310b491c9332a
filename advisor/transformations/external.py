"""Controls from a tractable system (Nelson 1987): simulated beside the model, or known as a formula."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.experiments.claims import Similar
from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Evaluation, Request, Source


@dataclass(frozen=True, eq=False)
class Twin:
    """A similar system, run on the model's own random numbers."""

    claim: Similar
    source: Source
    space: SampleSpace  # its streams are named as the model's are
    output: str
    coordinates: Ints  # for each of the model's coordinates the twin's, or −1

    @property
    def name(self) -> str:
        return f"{self.claim.output} of the similar system"

    @property
    def cost(self) -> float:
        return self.space.costs[Detail.STREAMS]

    def detail(self, space: SampleSpace) -> Detail:
        return Detail.STREAMS

    def compute(self, space: SampleSpace, request: Request, evaluation: Evaluation) -> Floats:
        own = Request(request.seed, request.start, request.count, Detail.STREAMS)
        if request.coordinates is not None and request.uniforms is not None:
            targets = self.coordinates[request.coordinates]
            if np.any(targets >= 0):
                own = replace(
                    own, coordinates=targets[targets >= 0], uniforms=request.uniforms[:, targets >= 0]
                )
        return self.source.evaluate(self.space, own).outputs[self.output]


@dataclass(frozen=True)
class Total:
    """The sum of an input's draws in a run, or their number."""

    name: str
    input: str
    counts: bool
    cost: float = 0.0

    def detail(self, space: SampleSpace) -> Detail:
        return Detail.DRAWS

    def compute(self, space: SampleSpace, request: Request, evaluation: Evaluation) -> Floats:
        draws = evaluation.draws[self.input]
        if self.counts:
            return draws.counts.astype(float)
        runs = np.repeat(np.arange(request.count), draws.counts)
        return np.bincount(runs, draws.values, request.count).astype(float)


@dataclass(frozen=True)
class AnalyticControl:
    """s₁ − b·(c(v̂) − c(v)), where v̂ holds the realised means, pooled over all runs.

    As a column for each run, c would have a bias that never shrinks. Pooled, its bias is O(1/n).
    """

    function: Callable[..., float]
    names: tuple[str, ...]
    means: tuple[float, ...]
    pooled: tuple[bool, ...]  # an input takes two arguments, its total and its count; an output takes one
    coefficient: float = 1.0

    def __call__(self, s1: float, *averages: float) -> float:
        given = iter(averages)
        realised = [next(given) / next(given) if pooled else next(given) for pooled in self.pooled]
        return s1 - self.coefficient * (self._at(realised) - self._at(list(self.means)))

    def _at(self, values: list[float]) -> float:
        arguments = dict(zip(self.names, values, strict=True))
        try:
            return float(self.function(**arguments))
        except Exception as error:  # the user's own code can raise anything
            raise AdvisorError(
                f"The analytic approximation failed at {arguments}: {error!r}. It must return one number "
                "for means near the true ones."
            ) from error
