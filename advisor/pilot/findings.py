"""What the pilot measured, for people and as PI.P facts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from advisor.estimation.adjustment import control_columns, control_matrix
from advisor.pilot.control_fillings import every_control
from advisor.pilot.fillings import claimed_strata
from advisor.pilot.form_fillings import form_facts
from advisor.pilot.importance import RARE_EVENTS, rarer_count
from advisor.pilot.residuals import Residuals, residuals_of, stratum_variances
from advisor.pilot.setting import Setting
from advisor.reasoning.atoms import atom
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.space.arrays import Floats
from advisor.transformations.plan import Plan
from advisor.transformations.strata import Strata, stratum_numbers

_MOST_REPORTED = 40
_MOST_FACTS = 5


@dataclass(frozen=True)
class Stratum:
    label: str
    probability: float
    sigma: float  # of the first estimate's response, before any control
    coefficients: Mapping[str, float]  # b_j
    share: float  # of the main run


@dataclass(frozen=True)
class Influence:
    """How much of the variance one input's controls explain, and the states that help most."""

    name: str
    share: float
    states: tuple[str, ...]


@dataclass(frozen=True)
class Pilot:
    """b* and the correlation with the first estimate, for each control taken alone.

    An input's name stands for the sum of its centred draws.
    """

    replications: int
    coefficients: Mapping[str, float]
    correlations: Mapping[str, float]
    strata: tuple[Stratum, ...] = ()
    influences: tuple[Influence, ...] = ()


def pilot_facts(setting: Setting) -> Iterator[Premise]:
    rows, sample = setting.sample.earlier.pilot, setting.sample
    if len(rows) < 3:
        return
    crude, origin = residuals_of(Plan(), sample), f"{len(rows):,} pilot runs"
    _, correlations = _regressions(_textbook_controls(setting), crude, slice(None))
    strongest = sorted(correlations, key=lambda name: -abs(correlations[name]))[:_MOST_FACTS]
    for name in strongest:
        if correlations[name] ** 2 * len(rows) > 4:
            statement = f"{name} has correlation {correlations[name]:.2f} with {setting.first.label}"
            yield premise(FactSource.PILOT, statement, origin, atom("correlated", name), certain=False)
    if sample.strata is not None:
        sigmas = np.sqrt(stratum_variances(crude, sample.strata, sample.strata.of(rows)))
        spreads = ", ".join(f"{sigma:.3g}" for sigma in sigmas)
        statement = f"within the strata of {sample.strata.name}, {setting.first.label} has spreads {spreads}"
        yield premise(
            FactSource.PILOT, statement, origin, atom("spreads_measured", sample.strata.name), certain=False
        )
    yield from form_facts(setting)
    if (events := rarer_count(sample)) is not None and events < RARE_EVENTS:
        statement = (
            f"the rarer outcome of {setting.first.label} came up in only {events} of {len(rows):,} runs"
        )
        yield premise(FactSource.PILOT, statement, origin, atom("rare", setting.first.output), certain=False)
    columns = control_columns(every_control(Plan(), setting).auxiliary)
    if columns and all(column.separable or column.name in setting.space.controls for column in columns):
        statement = "the controls are sums of functions of single draws"
        yield premise(FactSource.PILOT, statement, origin, atom("separable_controls"), certain=False)


def describe_pilot(setting: Setting, plan: Plan, fitted: Residuals | None) -> Pilot:
    """`fitted` is the chosen plan's fit on the pilot."""
    earlier = setting.sample.earlier
    replications = len(earlier.early) + len(earlier.pilot)
    if fitted is None:
        return Pilot(replications, {}, {})
    crude, controls = residuals_of(Plan(), setting.sample), _textbook_controls(setting)
    strata = plan.auxiliary.strata or setting.sample.strata or next(claimed_strata(setting.claims), None)
    described = () if strata is None else tuple(_strata(setting, plan, strata, controls, crude))
    influences = _influences(setting, plan, fitted, crude)
    return Pilot(replications, *_regressions(controls, crude, slice(None)), described, influences)


def _textbook_controls(setting: Setting) -> dict[str, Floats]:
    """In the units of the draws and outputs themselves."""
    auxiliary = every_control(Plan(), setting).auxiliary
    values, scales = control_matrix(auxiliary, setting.sample.earlier.pilot), setting.sample.scales
    names = {item.name for item in setting.space.inputs}
    controls = {
        column.name: values[:, index] * scales.get(column.input, 1.0)
        for index, column in enumerate(control_columns(auxiliary))
        if not column.input or column.name in names
    }
    return dict(list(controls.items())[-_MOST_REPORTED:])


def _regressions(
    controls: Mapping[str, Floats], crude: Residuals, which: slice | np.ndarray
) -> tuple[dict[str, float], dict[str, float]]:
    """b* = Cov(Y, C) / Var(C), and the correlation. A constant control has 0 for both."""
    weights = crude.weights[which] / (crude.weights[which].sum() or 1.0)
    response = crude.values[which] - weights @ crude.values[which]
    slopes, correlations = {}, {}
    for name, values in controls.items():
        control = values[which] - weights @ values[which]
        covariance, variance = float(weights @ (control * response)), float(weights @ control**2)
        varies = bool(covariance) and np.ptp(control) > 0
        slopes[name] = covariance / variance if varies else 0.0
        correlations[name] = (
            covariance / float(np.sqrt(variance * (weights @ response**2))) if varies else 0.0
        )
    return slopes, correlations


def _strata(
    setting: Setting, plan: Plan, strata: Strata, controls: Mapping[str, Floats], crude: Residuals
) -> Iterator[Stratum]:
    numbers = strata.of(setting.sample.earlier.pilot)
    sigmas = np.sqrt(stratum_variances(crude, strata, numbers))
    shares = plan.allocation.shares if plan.allocation else strata.probabilities
    others = {name: values for name, values in controls.items() if name != strata.name}
    for number, label in enumerate(strata.labels):
        slopes, _ = _regressions(others, crude, numbers == number)
        yield Stratum(label, strata.probabilities[number], float(sigmas[number]), slopes, shares[number])


def _influences(setting: Setting, plan: Plan, fitted: Residuals, crude: Residuals) -> tuple[Influence, ...]:
    """Each group's covariance with the response, as a share of its variance. The shares add up to R²."""
    rows, strata, coefficients = (
        setting.sample.earlier.pilot,
        plan.auxiliary.strata,
        fitted.reducer.coefficients,
    )
    found, numbers = [], stratum_numbers(strata, rows)
    if not crude.variance:
        return ()
    means = np.bincount(numbers, crude.weights * crude.values) / np.maximum(
        np.bincount(numbers, crude.weights), 1e-300
    )
    within = crude.weights * (crude.values - means[numbers]) / crude.variance / len(rows)
    if strata is not None:
        found.append(Influence(strata.name, float(1 - within @ crude.values), ()))
    if coefficients is not None:
        slopes = coefficients.values[..., 0].mean(axis=1)[numbers]
        shares = within @ (control_matrix(plan.auxiliary, rows) * slopes)
        names = {item.key: item.name for item in setting.space.inputs}
        totals: dict[str, float] = defaultdict(float)
        states: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for column, share in zip(control_columns(plan.auxiliary), shares, strict=True):
            name = names.get(column.input, column.name)
            totals[name] += float(share)
            for state in column.states:
                states[name][state] += float(share)
        for name, total in totals.items():
            helpful = [state for state, share in states[name].items() if share > 0.05 * total]
            found.append(Influence(name, total, tuple(sorted(helpful, key=lambda s: -states[name][s])[:3])))
    return tuple(sorted((item for item in found if item.share >= 0.005), key=lambda item: -item.share))
