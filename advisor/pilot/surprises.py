"""Looks past the pilot's runs when controls seem to explain everything.

A sum with a penalty past a deadline is exactly linear until the first late run. An interval built on that fit
would be narrow and wrong, so a few runs are steered far along the direction in which the output moves.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from advisor.pilot.residuals import Residuals
from advisor.pilot.sampling import PilotSample
from advisor.runner.runner import Runner
from advisor.transformations.dependence import Given
from advisor.transformations.rows import join

_DEVIATIONS = np.array([2.6, 3.2, 3.8, -2.6, -3.2, -3.8])
_NEARLY_ALL = 1e-3  # of the variance, left by the controls
_LEAST_LEFT = 40


def surprise(runner: Runner, sample: PilotSample, crude: Residuals, fitted: Residuals) -> float:
    """How far an extreme run fell from what the controls predict; 0 unless that is over one deviation."""
    rows, recording = sample.earlier.pilot, sample.recording
    is_exact = fitted.reducer.plan.corrects and fitted.variance < _NEARLY_ALL * crude.variance
    if not is_exact or not len(recording.coordinates) or runner.budget.left < _LEAST_LEFT:
        return 0.0
    normals = special.ndtri(rows.uniforms)
    direction = np.linalg.lstsq(normals - normals.mean(axis=0), crude.values, rcond=None)[0]
    points = special.ndtr(np.outer(_DEVIATIONS, direction / (np.linalg.norm(direction) or 1.0)))
    steered = replace(
        recording,
        dependence=Given(recording.coordinates, points=points),
        auxiliary=replace(recording.auxiliary, strata=sample.strata),
    )
    parts = runner.rows("pilot", steered, len(points))
    if not parts:
        return 0.0
    size = float(np.abs(fitted.on(join(parts)) - np.median(fitted.on(rows))).max())
    return size if size**2 > crude.variance else 0.0
