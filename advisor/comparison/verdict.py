"""What a comparison comes to, as plain values."""

from dataclasses import dataclass, field

from advisor.procedure.matching import Candidate
from advisor.procedure.result import Estimate
from advisor.reasoning.facts import Fact

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Placing:
    """One scenario. `interval` is for its mean minus the best mean of the others."""

    name: str
    estimate: Estimate
    interval: tuple[float, float]
    runs: int  # that its estimate rests on


@dataclass(frozen=True)
class Decision:
    """All that follows from the observations alone."""

    placings: tuple[Placing, ...]
    contenders: tuple[str, ...]  # that may be the best, the leader first
    tied: tuple[str, ...]  # the other contenders whose results never differed from the leader's
    regret: float  # the most that can be lost by picking the leader
    further_runs: float  # for each scenario, to single out the leader
    covariance: Matrix  # of the estimates; empty where the runs stopped themselves
    skewness: Matrix  # of the difference of each two; likewise
    freedom: tuple[float, ...]  # one number for paired runs, else one for each scenario
    warnings: tuple[str, ...] = ()

    @property
    def best(self) -> str | None:
        return self.contenders[0] if len(self.contenders) == 1 else None


@dataclass(frozen=True)
class Gain:
    """How much less the leader's difference from its closest rival varied, than on independent plain runs."""

    rival: str
    correlation: float | None  # of their results; None if either was constant
    from_pairing: float
    from_controls: float


@dataclass(frozen=True)
class Synchrony:
    """How well one input kept in step between scenarios."""

    name: str
    shared: float  # the part of its random numbers that the two least alike scenarios both used
    by_entity: bool
    lacking: tuple[str, ...] = ()  # scenarios in which it has no counterpart


@dataclass(frozen=True)
class Reasoning:
    """Why one technique was used or not. It has `obstacles` if it does not apply."""

    technique: str
    title: str
    does: str
    obstacles: tuple[str, ...] = ()
    facts: tuple[Fact, ...] = ()
    steps: tuple[tuple[str, str], ...] = ()  # a class of transformation, and its use


@dataclass(frozen=True)
class Method:
    """How the runs were made, and why. Finished runs have only a technique."""

    technique: str
    reason: str = ""
    transformations: tuple[str, ...] = ()
    facts: tuple[Fact, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    reasonings: tuple[Reasoning, ...] = ()
    inputs: tuple[Synchrony, ...] = ()
    gain: Gain | None = None


@dataclass(frozen=True)
class Verdict:
    name: str
    criterion: str
    minimize: bool
    procedure: str
    indifference: float | None
    confidence: float
    decision: Decision
    method: Method
    replications: int  # every evaluation of every scenario
    converged: bool = True
    seed: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    seconds: float = field(default=0.0, compare=False)
