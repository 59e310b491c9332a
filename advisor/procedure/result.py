"""The answer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from advisor.errors import AdvisorError


@dataclass(frozen=True)
class Estimate:
    """`variance_ratio` is the crude estimator's variance over this one's, at the same number of runs."""

    value: float
    std_error: float
    interval: tuple[float, float]
    variance_ratio: float
    crude_runs: float  # how many plain runs would give an interval this narrow
    bias: float = 0.0  # estimated, where a control acts in a nonlinear form

    @property
    def half_width(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2


@dataclass(frozen=True)
class Assumption:
    """A claim that the answer rests on, and how far the first estimate moves per unit of error in it."""

    statement: str
    sensitivity: float
    per: str


class Incidental(str):
    """The label of an estimate that the user did not name, and that a precision therefore does not bind."""


class UnknownEstimate(AdvisorError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, eq=False)
class Result(Mapping[str, Estimate]):
    """The estimates, keyed as they were asked for."""

    estimates: Mapping[str, Estimate]
    technique: str  # the advice's, less whatever rested on a claim that the run refuted
    replications: int
    seconds: float
    plain_seconds: float  # for one plain run: the time measured, less the counted share that was ours
    converged: bool
    confidence: float
    seed: int
    warnings: tuple[str, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    history: tuple[tuple[int, float], ...] = ()  # replications and the first half-width, at each look

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.estimates:
            raise UnknownEstimate(f"{name!r} was not estimated. These were: {', '.join(self.estimates)}.")
        return self.estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)
