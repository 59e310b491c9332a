"""From observations to a decision. Nothing here knows how the runs were made."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from advisor.comparison.contest import Contest
from advisor.comparison.differences import Differences
from advisor.comparison.mcb import general_mcb, hsu_mcb, yang_nelson_mcb
from advisor.comparison.observations import Observations
from advisor.comparison.skewness import skewness_of, widened
from advisor.comparison.verdict import Decision, Gain, Placing
from advisor.errors import AdvisorError
from advisor.estimation.intervals import Inference
from advisor.procedure.application import estimate_of
from advisor.procedure.result import Estimate
from advisor.space.arrays import Floats

_UNSEEN_EVENTS = 1.3  # as a standard error, this gives the rule of three when no event was seen
_UNEQUAL = 3.0  # ratio of variances that the papers' procedures tolerate, beyond chance
_MOST_GAIN = 1e12


def decide(observations: Observations, *, minimize: bool, confidence: float) -> Decision:
    """MCB for any variances and correlations, widened for skewness and for differences too rare to see."""
    means, freedom = observations.means, observations.freedom
    covariance = observations.covariance + _unseen(observations)
    contest = general_mcb(means, covariance, freedom, minimize=minimize, confidence=confidence)
    errors = Differences.of(means, covariance, freedom).std_errors
    contest = replace(
        contest,
        allowances=widened(contest.allowances, errors, observations, minimize),
        identical=Differences.of(means, observations.covariance, freedom).identical,
    )
    return _decision(observations, contest, estimates_of(observations, confidence), covariance)


def decide_by_hsu(observations: Observations, *, minimize: bool, confidence: float) -> Decision:
    contest = hsu_mcb(observations.samples, minimize=minimize, confidence=confidence)
    decision = _decision(
        observations, contest, estimates_of(observations, confidence), observations.covariance
    )
    return replace(decision, warnings=tuple(_unequal(observations.variances, min(observations.counts))))


def decide_by_yang_nelson(
    observations: Observations, controls: Floats, *, minimize: bool, confidence: float
) -> Decision:
    """`controls` is runs × q, of mean zero and the same in every scenario."""
    values, runs = observations.values, len(observations.values)
    if min(observations.counts) < runs:
        raise AdvisorError(
            "Some runs had no value (NaN), and the procedure 'yang-nelson' needs one from every scenario in "
            "every run. Leave the procedure out."
        )
    contest = yang_nelson_mcb(values, controls, minimize=minimize, confidence=confidence)
    design = np.column_stack([np.ones(runs), controls])
    inverse = np.linalg.pinv(design)
    residuals = values - design @ (inverse @ values)
    freedom = runs - int(np.linalg.matrix_rank(design))
    covariance = residuals.T @ residuals / freedom * (inverse[0] @ inverse[0])
    estimates = [
        estimate_of(Inference(value, math.sqrt(variance), freedom, crude, runs, runs), confidence, runs)
        for value, variance, crude in zip(
            contest.estimates, covariance.diagonal(), observations.variances, strict=True
        )
    ]
    decision = _decision(observations, contest, estimates, covariance)
    warnings = (*_unequal(covariance.diagonal(), freedom), *_opposed(covariance, freedom))
    return replace(decision, freedom=(float(freedom),), warnings=warnings)


def estimates_of(observations: Observations, confidence: float) -> list[Estimate]:
    """Each scenario's own mean, with an interval that holds for it alone."""
    errors = np.sqrt(observations.covariance.diagonal())
    cubes = (((observations.scores - observations.means) / len(observations.values)) ** 3).sum(axis=0)
    estimates = []
    for i, sample in enumerate(observations.samples):
        value, count, events = float(observations.means[i]), len(sample), None
        if observations.is_binary:
            value, events = min(max(value, 0.0), 1.0), int(min(sample.sum(), count - sample.sum()))
        skewness = float(np.clip(cubes[i] / errors[i] ** 3, -1, 1)) if errors[i] ** 3 > 0 else 0.0
        crude = float(observations.variances[i])
        inference = Inference(
            value, float(errors[i]), count - 1, crude, count, count, skewness=skewness, events=events
        )
        estimates.append(estimate_of(inference, confidence, count))
    return estimates


def decision_of(
    names: Sequence[str], contest: Contest, estimates: Sequence[Estimate], runs: Sequence[int]
) -> Decision:
    return Decision(
        tuple(map(Placing, names, estimates, contest.intervals, runs)),
        tuple(names[i] for i in contest.contenders),
        tuple(names[i] for i in contest.tied),
        contest.regret,
        contest.further_runs(runs[contest.leader]),
        covariance=(),
        skewness=(),
        freedom=(),
    )


def gain_of(observations: Observations, minimize: bool) -> Gain:
    """For the two scenarios with the best estimates, unless these never differed."""
    order = np.argsort(observations.means * (1 if minimize else -1), kind="stable")
    plain = replace(observations, corrections=None).scores
    leader = order[0]
    rival = next((i for i in order[1:] if (plain[:, i] != plain[:, leader]).any()), order[1])
    own = plain[:, [leader, rival]].var(axis=0)
    apart, paired = float(own.sum()), float((plain[:, leader] - plain[:, rival]).var())
    corrected = float((observations.scores[:, leader] - observations.scores[:, rival]).var())
    least = apart / _MOST_GAIN
    return Gain(
        observations.names[rival],
        float(np.clip((apart - paired) / 2 / np.sqrt(own).prod(), -1, 1)) if own.all() else None,
        apart / max(paired, least) if apart else 1.0,
        max(paired, least) / max(corrected, least) if apart else 1.0,
    )


def _decision(
    observations: Observations, contest: Contest, estimates: Sequence[Estimate], covariance: Floats
) -> Decision:
    errors = Differences.of(contest.estimates, observations.covariance, observations.freedom).std_errors
    return replace(
        decision_of(observations.names, contest, estimates, observations.counts),
        covariance=tuple(map(tuple, covariance.tolist())),
        skewness=tuple(map(tuple, skewness_of(observations, errors).tolist())),
        freedom=tuple(np.atleast_1d(observations.freedom).tolist()),
    )


def _unseen(observations: Observations) -> Floats:
    """A difference too rare to have been seen could still move a mean by about one deviation in n.

    Independent runs vary far more than that. Paired runs that nearly always agree need not.
    """
    if observations.is_binary:
        sizes = np.full(len(observations.names), _UNSEEN_EVENTS)
    else:
        sizes = np.sqrt(observations.variances / 2) * observations.paired
    errors = sizes / observations.counts
    covariance: Floats = np.outer(errors, errors) * observations.are_twins
    return covariance


def _unequal(variances: Floats, runs: int) -> Iterator[str]:
    if variances.max() > _UNEQUAL * math.exp(6 / math.sqrt(runs)) * variances.min():
        yield (
            "This procedure assumes that all scenarios vary equally, and these do not, so its intervals may "
            "miss. Leave the procedure out for one that allows unequal variances."
        )


def _opposed(covariance: Floats, runs: int) -> Iterator[str]:
    spreads = np.sqrt(covariance.diagonal())
    if (covariance < -math.tanh(3.5 / math.sqrt(runs)) * np.outer(spreads, spreads)).any():
        yield (
            "This procedure assumes that what the controls leave is independent between scenarios, and here "
            "it moves in opposite directions, so its intervals may miss. Leave the procedure out."
        )
