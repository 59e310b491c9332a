"""Finds the law to sample from instead: the user's proposal, or one adapted to a rare event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate, special

from advisor.experiments.claims import Proposal
from advisor.pilot.rare import adapt_proposal
from advisor.pilot.sampling import PilotSample
from advisor.runner.runner import Runner
from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import Input
from advisor.transformations.dependence import Dependence, Given
from advisor.transformations.marginals import Cells, MixtureOfNormals, ReweightedCells
from advisor.transformations.plan import LIKELIHOOD, Plan
from advisor.transformations.rows import Rows, join

RARE_EVENTS = 5  # in the pilot; with fewer, nothing can be learned from plain runs
_ADAPTING_SHARE, _MOST_ADAPTING, _LEAST_ADAPTING = 0.4, 60_000, 1_500
_TRIAL_SHARE, _TRIAL_RUNS = 0.08, (20, 2_000)
_PROBES = np.linspace(-7.5, 7.5, 31)  # normal scores at which an input's value is read
_GRID = np.linspace(-7.5, 7.5, 1_501)
_OWN_SHARE = 0.02


@dataclass(frozen=True)
class Reweighting:
    """A plan with its variance per run, or else only the reason that there is none."""

    plan: Plan | None
    reason: str
    mean: float = math.nan
    variance: float = math.nan
    doubtful: bool = False  # the reason is then a warning


def rarer_count(sample: PilotSample) -> int | None:
    """How often the pilot saw the rarer outcome of a probability that could be steered; else None."""
    first = sample.statistics[0]
    if first.kind != "probability" or first.relation == "==":
        return None
    response = first.response(sample.earlier.pilot.columns[first.output])
    return int(min((response == 0).sum(), (response == 1).sum()))


def adapted(runner: Runner, sample: PilotSample, forced: bool) -> Reweighting:
    first, goal, width = sample.statistics[0], runner.budget.goal, runner.space.dimension
    budget = int(min(_ADAPTING_SHARE * runner.budget.left, _MOST_ADAPTING))
    if (
        not forced
        and goal.half_width
        and 20 / goal.half_width**2 / len(sample.earlier.pilot) < 2 * _LEAST_ADAPTING
    ):
        return Reweighting(
            None, "plain runs reach so loose a goal sooner than the search for the event would"
        )
    if not forced and budget < _LEAST_ADAPTING:
        least = math.ceil(_LEAST_ADAPTING / _ADAPTING_SHARE + runner.budget.used)
        return Reweighting(None, f"steering runs towards the event takes n={least:,} or more", doubtful=True)
    # The search looks for the rarer side, as a score that exceeds a threshold.
    common = bool(np.nanmean(first.response(sample.earlier.pilot.columns[first.output])) > 0.5)
    sign = 1.0 if (first.relation[0] == ">") != common else -1.0

    def score(normals: Floats) -> Floats:
        rows = _at(runner, np.arange(width), special.ndtr(normals))
        values = np.full(len(normals), np.nan)
        if rows is not None:
            values[: len(rows)] = sign * rows.columns[first.output]
        return values

    found = adapt_proposal(
        score,
        width,
        sign * first.threshold,
        budget=budget,
        seed=runner.seed,
        inclusive=first.relation.endswith("=") != common,
        rel_error=goal.rel_error or 0.02,
    )
    reason = found.reason.rstrip(".")
    if found.proposal is None or runner.budget.cut_short:
        return Reweighting(None, reason[0].lower() + reason[1:], doubtful=True)
    plan = Plan(marginals=MixtureOfNormals(found.proposal), dependence=Dependence(np.arange(width)))
    chance = found.probability
    variance = found.relative_variance * chance**2
    return Reweighting(plan, reason, 1 - chance if common else chance, variance, not found.settled)


def proposed(runner: Runner, sample: PilotSample, proposals: Sequence[Proposal]) -> Reweighting:
    """Only the inputs' values are needed, not their densities: the ratios are exact for the cells in use."""
    space, first = runner.space, sample.statistics[0]
    inputs = [next(item for item in space.inputs if item.name == claim.input) for claim in proposals]
    coordinates = np.array([one for item in inputs for one in space.spans[item.key]])
    trial = int(np.clip(_TRIAL_SHARE * sample.horizon, *_TRIAL_RUNS))
    if runner.budget.left < 2 * (trial + len(_PROBES)):
        return Reweighting(None, "the budget is too small to try the proposal; raise n")
    probes = _at(
        runner, coordinates, np.repeat(special.ndtr(_PROBES)[:, None], len(coordinates), axis=1), True
    )
    cells, start = [], 0
    for item, claim in zip(inputs, proposals, strict=True):
        values = None if probes is None else _probed_values(item, probes)
        if values is None:
            return Reweighting(
                None, f"the values of {item.name} could not be followed, or its law changes in a run"
            )
        cells.append(_cells(tuple(range(start, start + item.coordinates)), values, claim, item))
        start += item.coordinates
    plan = Plan(marginals=ReweightedCells(tuple(cells)), dependence=Dependence(coordinates))
    parts = runner.rows("pilot", plan, trial)
    if sum(map(len, parts)) < trial:
        return Reweighting(None, "the time ran out before the proposal could be tried")
    rows = join(parts)
    terms = np.nan_to_num(first.response(rows.columns[first.output])) * rows.columns[LIKELIHOOD]
    return Reweighting(
        plan, f"{trial:,} runs tried your proposal", float(terms.mean()), float(terms.var(ddof=1))
    )


def _at(runner: Runner, coordinates: Ints, uniforms: Floats, taped: bool = False) -> Rows | None:
    plan = replace(Plan(), dependence=Given(coordinates, points=uniforms))
    parts = runner.rows("pilot", plan, len(uniforms), taped)
    return join(parts) if parts else None


def _probed_values(item: Input, probes: Rows) -> Floats | None:
    """The input's value at each probe, if it is one rising function of the uniform for all its draws."""
    draws = probes.draws.get(item.key)
    if draws is None or len(probes) < len(_PROBES) or np.any(draws.counts != item.coordinates):
        return None
    values = draws.values.reshape(len(_PROBES), -1)
    alike = np.allclose(values, values[:, :1]) and np.all(np.diff(values[:, 0]) >= 0)
    return values[:, 0] if alike else None


def _cells(columns: tuple[int, ...], values: Floats, claim: Proposal, item: Input) -> Cells:
    edges = np.concatenate([[0.0], special.ndtr(_GRID), [1.0]])
    between = interpolate.PchipInterpolator(_PROBES, values)(_GRID)
    reached = np.asarray(claim.distribution.cdf(between), float)
    if item.discrete:  # spread each value's chance over the cells that give it
        whole = np.floor(between)
        below, above = claim.distribution.cdf(whole - 1), claim.distribution.cdf(whole)
        reached = (below + above) / 2 + (between - whole) * (claim.distribution.cdf(whole + 1) - below) / 2
    chances = np.maximum(np.diff(np.concatenate([[0.0], reached, [1.0]])), 0.0)
    own = _OWN_SHARE / len(columns)
    return Cells(columns, edges, own * np.diff(edges) + (1 - own) * chances / chances.sum())
