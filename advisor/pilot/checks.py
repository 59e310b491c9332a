"""Tests the experimenter's claims against the runs, from the pilot to the last look."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from advisor.estimation.standing import Standing
from advisor.experiments.claims import Bounds, Claim, Conditional, Identity, Independent, Mean
from advisor.experiments.claims import Strata as StrataClaim
from advisor.reasoning.atoms import atom
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.space.arrays import Floats
from advisor.space.statistic import Statistic
from advisor.transformations.external import Twin
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows
from advisor.transformations.strata import Strata

# True claims must survive 99.9% of the time. The rest is room for tails that the interval understates.
_FALSE_ALARM = 2e-4
EXACT_FALSE_ALARM = 1e-4  # for each of the two exact tests: of independence, and of direction
_DOUBT = 5e-4
_ASSUMED_SKEWNESS = 2.0
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Check:
    """A column whose mean the claim fixes. With no `expected`, it marks the runs that break the claim."""

    claim: Claim
    name: str
    column: Callable[[Rows], Floats]
    expected: float | None = None
    presumes: Claim | None = None  # if this other claim falls, the check says nothing about its own
    surprise: float = 0.0  # the size of a value that may simply not have come up yet

    @property
    def statistic(self) -> Statistic:
        name = f"check of {self.claim}: {self.name}"
        return Statistic(name, name)


@dataclass(frozen=True)
class Refutation:
    claim: Claim
    evidence: str

    @property
    def warning(self) -> str:
        text = f"The claim that {self.claim} was dropped, because the runs refute it: {self.evidence}."
        if isinstance(self.claim, Mean | Conditional):
            text += " If you are sure of it, these runs have missed a rare extreme value: allow more."
        return text

    @property
    def premise(self) -> Premise:
        statement = f"the runs refute the claim that {self.claim}: {self.evidence}"
        lost = atom("refuted", self.claim.predicate, self.claim.subjects[0])
        return premise(FactSource.PILOT, statement, "the pilot", lost)


def checks_for(claims: Sequence[Claim], plan: Plan, pilot: Rows) -> list[Check]:
    """Claims about derived outputs and strata can be tested only where the plan records them."""
    checks = [check for claim in claims for check in _output_checks(claim)]
    for item in plan.auxiliary.conditioning:
        if item.claim in claims and item.claim is not None:
            response = item.statistic.response(pilot.columns[item.statistic.output])
            checks.append(
                Check(
                    item.claim,
                    "the output less its conditional expectation",
                    partial(_gap, item.statistic),
                    0.0,
                    surprise=float(np.isin(np.nan_to_num(response), (0, 1)).all()),
                )
            )
    for twin in plan.derived:
        if isinstance(twin, Twin) and twin.claim in claims:
            name = "the mean of the similar system"
            checks.append(Check(twin.claim, name, partial(_output, twin.name), twin.claim.mean))
    return checks


def independence_checks(claim: Independent, mean: Mean, strata: Strata) -> list[Check]:
    """What a coefficient per stratum needs: that the control has its overall mean in each."""
    return [
        Check(
            claim,
            f"the excess of {mean.output} over its mean where {label}",
            partial(_excess, mean, strata, number),
            0.0,
            presumes=mean,
        )
        for number, label in enumerate(strata.labels)
    ]


def independence_of(output: str, strata: Strata, claims: Sequence[Claim]) -> Independent | None:
    pair = {output, strata.name}
    stated = (claim for claim in claims if isinstance(claim, Independent) and claim.certain)
    return next((one for one in stated if pair in ({*one.subjects}, {one.output, one.mirrored})), None)


def strata_checks(claims: Sequence[Claim], strata: Strata | None) -> list[Check]:
    checks = []
    for mean in (claim for claim in claims if isinstance(claim, Mean)):
        if strata is not None and (claim := independence_of(mean.output, strata, claims)):
            checks += independence_checks(claim, mean, strata)
    return checks


def with_checks(checks: Sequence[Check], rows: Rows) -> Rows:
    return rows.with_columns({check.statistic.output: check.column(rows) for check in checks})


def refutations(checks: Sequence[Check], standing: Standing, first: int, look: int) -> list[Refutation]:
    """The checks' statistics are those of `standing` from `first` on. Later looks get smaller levels."""
    confidence = 1 - _FALSE_ALARM / (max(len(checks), 1) * (look + 1) * (look + 2))
    found: list[Refutation] = []
    for index, check in enumerate(checks, first):
        if all(earlier.claim not in (check.claim, check.presumes) for earlier in found) and (
            evidence := _evidence(check, standing, index, confidence, _ASSUMED_SKEWNESS)
        ):
            found.append(Refutation(check.claim, evidence))
    return found


def doubts(checks: Sequence[Check], standing: Standing, first: int) -> Iterator[tuple[Claim, str]]:
    """Warnings of claims that fit the runs badly. A long tail could explain it, so they are not dropped."""
    for index, check in enumerate(checks, first):
        if evidence := _evidence(check, standing, index, 1 - _DOUBT / len(checks), 0.0):
            advice = "Check it, since any error in it moves the answer."
            yield check.claim, f"The claim that {check.claim} is in doubt: {evidence}. {advice}"


def _evidence(check: Check, standing: Standing, index: int, confidence: float, skewness: float) -> str | None:
    if check.expected is None:
        seen = standing.design(index).everything
        return f"{check.name} in {seen.ones:,} of {seen.rows:,} runs" if seen.ones else None
    inference = replace(standing.infer(index, confidence), surprise=check.surprise)
    low, high = inference.interval(confidence, skewness)
    slack = _ROUNDING * abs(check.expected)
    # A column that has not varied yet may have rare values to come, so it refutes nothing.
    if not (check.expected < low - slack or check.expected > high + slack) or low == high:
        return None
    low, high = inference.interval(0.95)
    measured = f"{inference.value:.6g} ± {float(f'{(high - low) / 2:.2g}'):g}"
    return f"over {inference.rows:,} runs {check.name} is {measured}, not {check.expected:.10g}"


def _output_checks(claim: Claim) -> Iterator[Check]:
    match claim:
        case Mean():
            yield Check(claim, f"the mean of {claim.output}", partial(_output, claim.output), claim.value)
        case Identity():
            yield Check(claim, "the two sides differ", partial(_breaks_identity, claim))
        case Bounds():
            yield Check(claim, f"{claim.output} lies outside", partial(_breaks_bounds, claim))
        case StrataClaim():
            yield Check(claim, f"{claim.output} has some other value, or none,", partial(_unlisted, claim))
            for value, label, chance in zip(claim.values, claim.labels, claim.probabilities, strict=True):
                name = f"the share with {claim.output} = {label}"
                yield Check(claim, name, partial(_equals, claim.output, value), chance)


def _output(name: str, rows: Rows) -> Floats:
    return rows.columns[name]


def _equals(name: str, value: float, rows: Rows) -> Floats:
    return np.isclose(rows.columns[name], value, rtol=_ROUNDING, atol=0).astype(float)


def _unlisted(claim: StrataClaim, rows: Rows) -> Floats:
    return np.asarray(
        np.sum([_equals(claim.output, value, rows) for value in claim.values], axis=0) == 0, float
    )


def _breaks_identity(claim: Identity, rows: Rows) -> Floats:
    terms = np.array([rows.columns[claim.output], *(-b * rows.columns[a] for a, b in claim.terms.items())])
    return np.asarray(
        np.abs(terms.sum(axis=0) - claim.constant) > _ROUNDING * np.abs(terms).sum(axis=0), float
    )


def _breaks_bounds(claim: Bounds, rows: Rows) -> Floats:
    values = rows.columns[claim.output]
    slack = 1e-12 * np.abs(values)
    return np.asarray((values + slack < claim.low) | (values - slack > claim.high), float)


def _gap(statistic: Statistic, rows: Rows) -> Floats:
    return statistic.response(rows.columns[statistic.output]) - rows.columns[statistic.conditioned]


def _excess(mean: Mean, strata: Strata, number: int, rows: Rows) -> Floats:
    return np.where(strata.of(rows) == number, np.nan_to_num(rows.columns[mean.output] - mean.value), 0.0)
