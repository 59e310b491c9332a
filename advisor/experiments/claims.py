"""What an experimenter can know (PI.E). `advisor.know` makes and validates these."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from advisor.errors import AdvisorError
from advisor.experiments.expressions import CONSTANT, parse_linear
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic, require_output


@dataclass(frozen=True)
class Claim:
    """A statement by the experimenter. A suspicion may guide sampling, but never centres an estimator."""

    predicate: ClassVar[str]  # its name in the knowledge base
    shapes_pilot: ClassVar[bool] = False  # whether it changes what the pilot samples or records
    certain: bool = field(default=True, kw_only=True)

    @property
    def subjects(self) -> tuple[str, ...]:
        """The arguments of its predicate."""
        raise NotImplementedError

    @property
    def topic(self) -> tuple[str, ...]:
        """Two different claims on one topic contradict each other."""
        return self.subjects

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names in it that must be outputs."""
        return ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names in it that must be inputs."""
        return ()


@dataclass(frozen=True)
class OutputClaim(Claim):
    output: str

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.output,)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.output,)


@dataclass(frozen=True)
class InputClaim(Claim):
    shapes_pilot = True
    input: str

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.input,)

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.input,)


@dataclass(frozen=True)
class Mean(OutputClaim):
    predicate = "known_mean"
    value: float

    def __str__(self) -> str:
        return f"the mean of {self.output} is {self.value:.10g}"


@dataclass(frozen=True)
class Identity(OutputClaim):
    predicate = "identity"
    expression: str

    @property
    def terms(self) -> dict[str, float]:
        return {name: factor for name, factor in parse_linear(self.expression).items() if name != CONSTANT}

    @property
    def constant(self) -> float:
        return parse_linear(self.expression).get(CONSTANT, 0.0)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.output, *self.terms)

    @property
    def topic(self) -> tuple[str, ...]:
        return (self.output, self.expression)

    def __str__(self) -> str:
        return f"{self.output} = {self.expression} in every run"


@dataclass(frozen=True)
class Strata(OutputClaim):
    predicate = "known_strata"
    values: tuple[float, ...]  # ascending
    probabilities: tuple[float, ...]
    words: tuple[str, ...] = ()  # of a table's text column; the values then number them

    @property
    def labels(self) -> tuple[str, ...]:
        return self.words or tuple(f"{value:g}" for value in self.values)

    def __str__(self) -> str:
        pairs = zip(self.labels, self.probabilities, strict=True)
        return f"{self.output} is " + ", ".join(f"{value} with chance {p:g}" for value, p in pairs)


@dataclass(frozen=True)
class Independent(OutputClaim):
    predicate = "independent"
    other: str  # an output or an input
    mirrored: str = field(default="", compare=False)  # the input strata that `other` was seen to label

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.output, self.other)

    @property
    def outputs(self) -> tuple[str, ...]:
        return ()  # either side may be an input

    def __str__(self) -> str:
        return f"{self.output} is independent of {self.other}"


@dataclass(frozen=True)
class Commensurate(OutputClaim):
    predicate = "commensurate"
    other: str

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.output, self.other)

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.subjects

    def __str__(self) -> str:
        return f"{self.output} and {self.other} are in the same units"


@dataclass(frozen=True)
class Bounds(OutputClaim):
    predicate = "bounded"
    low: float
    high: float

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"{self.output} is never below {self.low:g}"
        if self.low == -math.inf:
            return f"{self.output} is never above {self.high:g}"
        return f"{self.output} lies between {self.low:g} and {self.high:g}"


@dataclass(frozen=True)
class Monotone(OutputClaim):
    predicate = "monotone"
    input: str
    increasing: bool

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.output, self.input)

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.input,)

    def __str__(self) -> str:
        return f"{self.output} never {'falls' if self.increasing else 'rises'} as {self.input} grows"


@dataclass(frozen=True)
class FunctionClaim(OutputClaim):
    """`output` may also be an estimate as it was written, such as `P(T > 90)`."""

    shapes_pilot = True
    function: Callable[..., Any]

    @property
    def topic(self) -> tuple[str, ...]:
        return (self.output, repr(self.function))

    @property
    def function_name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)


@dataclass(frozen=True)
class Conditional(FunctionClaim):
    predicate = "conditional"

    def __str__(self) -> str:
        return f"{self.function_name} gives the conditional expectation of {self.output}"


@dataclass(frozen=True)
class Analytic(FunctionClaim):
    predicate = "analytic"

    def __str__(self) -> str:
        return f"{self.function_name} approximates {self.output} from the inputs' parameters"


@dataclass(frozen=True)
class Similar(OutputClaim):
    predicate = "similar"
    shapes_pilot = True
    model: Any
    mean: float

    @property
    def topic(self) -> tuple[str, ...]:
        return (self.output, repr(self.model))

    def __str__(self) -> str:
        return f"a system similar to that of {self.output} has mean {self.mean:.10g}"


@dataclass(frozen=True)
class Proposal(InputClaim):
    predicate = "proposal"
    distribution: Any

    def __str__(self) -> str:
        law = self.distribution
        if not hasattr(law, "dist"):
            return f"{self.input} should be sampled from another distribution"
        parameters = [*map(str, law.args), *(f"{name}={value}" for name, value in law.kwds.items())]
        return f"{self.input} should be sampled from {law.dist.name}({', '.join(parameters)})"


@dataclass(frozen=True)
class Untouched(InputClaim):
    predicate = "untouched"

    def __str__(self) -> str:
        return f"{self.input} must be sampled as the model samples it"


def consistent(claims: Iterable[Claim]) -> tuple[Claim, ...]:
    """Each claim once, and by kind, so that neither repeats nor the way they were given affect a run."""
    kept: dict[tuple[str, ...], Claim] = {}
    for claim in sorted(claims, key=lambda claim: claim.predicate):
        earlier = kept.setdefault((claim.predicate, *claim.topic), claim)
        if replace(earlier, certain=claim.certain) != claim:
            raise AdvisorError(f"Two claims conflict: that {earlier}, and that {claim}. Keep one of them.")
        if claim.certain:
            kept[claim.predicate, *claim.topic] = claim
    _require_agreement(list(kept.values()))
    return tuple(kept.values())


def _require_agreement(claims: Sequence[Claim]) -> None:
    means = {claim.output: claim for claim in claims if isinstance(claim, Mean) and claim.certain}
    barred = {claim.input: claim for claim in claims if isinstance(claim, Untouched)}
    for claim in claims:
        other: Claim | None = None
        if isinstance(claim, Bounds) and claim.certain and (mean := means.get(claim.output)):
            other = None if claim.low <= mean.value <= claim.high else mean
        elif isinstance(claim, Proposal):
            other = barred.get(claim.input)
        if other is not None:
            raise AdvisorError(f"Two claims conflict: that {other}, and that {claim}. Keep one of them.")


def require_known_names(claims: Sequence[Claim], space: SampleSpace, statistics: Sequence[Statistic]) -> None:
    """Every name in a claim must be one of the model's."""
    inputs = [item.name for item in space.inputs]
    labels = {statistic.label for statistic in statistics}
    for claim in claims:
        either = (
            [name for name in claim.subjects if name not in inputs] if isinstance(claim, Independent) else []
        )
        for name in (*claim.outputs, *either):
            if not (isinstance(claim, FunctionClaim) and name in labels):
                require_output(name, space.outputs)
        for name in claim.inputs:
            if name not in inputs:
                raise AdvisorError(
                    f"There is no input named {name!r}. The inputs are: {', '.join(inputs) or 'none'}."
                )
