"""Draws the durations of a network's activities."""

import hashlib

import numpy as np
from scipy import stats

from advisor.networks.batches import Laws
from advisor.networks.schedule import Schedule
from advisor.space.arrays import Floats
from advisor.space.source import Request

_QUARTILES_PER_SIGMA = 1.349


class Sampler:
    """Coordinate k is the uniform of the k-th random activity.

    A draw may be negative, as a normal one can. The activity then takes no time.
    """

    def __init__(self, schedule: Schedule) -> None:
        durations = [activity.duration for activity in schedule.activities]
        self.random = np.flatnonzero([duration.family is not None for duration in durations])
        self.activities = [schedule.activities[number] for number in self.random]
        self.laws = Laws([activity.duration for activity in self.activities])
        self.discrete = np.array(
            [isinstance(item.duration.family, stats.rv_discrete) for item in self.activities], dtype=bool
        )
        self._fixed = np.array([duration.loc for duration in durations])[:, None]
        self._keys = np.array([_digest(activity.name) for activity in self.activities], dtype=np.uint64)
        self.means, self.deviations = self.laws.moments()
        self.has_variance = np.isfinite(self.deviations) & (self.deviations > 0)
        # What stands for each draw's size and spread in guesses, even where its law has no moments.
        self.centres, self.spreads = self.means, self.deviations
        if not self.has_variance.all():
            low, median, high = self.laws.ppf(np.tile([0.25, 0.5, 0.75], (len(self.random), 1))).T
            self.centres = np.where(self.has_variance, self.means, median)
            self.spreads = np.where(self.has_variance, self.deviations, (high - low) / _QUARTILES_PER_SIGMA)

    def uniforms(self, request: Request) -> Floats:
        """A row for each coordinate: what the request supplies, and independent uniforms for the rest."""
        if request.coordinates is None or request.uniforms is None:
            return _streams(self._keys, request)
        uniforms = np.empty((len(self._keys), request.count))
        uniforms[request.coordinates] = request.uniforms.T
        missing = np.ones(len(self._keys), dtype=bool)
        missing[request.coordinates] = False
        if missing.any():
            uniforms[missing] = _streams(self._keys[missing], request)
        return uniforms

    def durations(self, draws: Floats) -> Floats:
        """A row for every activity, given one for each random activity."""
        if len(draws) == len(self._fixed):
            return np.maximum(draws, 0)
        durations = np.repeat(self._fixed, draws.shape[1], axis=1)
        durations[self.random] = np.maximum(draws, 0)
        return durations


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest())


def _streams(keys: np.ndarray, request: Request) -> Floats:
    """A SplitMix64 stream for each key (Steele, Lea and Flood 2014), read at the replications' numbers.

    An activity's uniform then depends only on its name, the seed and the replication. So two versions of a
    plan share random numbers wherever they share activities, at no cost for each stream.
    """
    origins = _mix(keys ^ np.uint64(_digest(str(request.seed))))
    numbers = np.arange(request.start, request.start + request.count, dtype=np.uint64)
    bits = _mix(origins[:, None] + numbers * np.uint64(0x9E3779B97F4A7C15))
    # Under the exponent of 1.0, 52 random bits make a number in [1, 2).
    bits >>= np.uint64(12)
    bits |= np.float64(1).view(np.uint64)
    uniforms: Floats = bits.view(np.float64)
    uniforms -= 1 - 2.0**-53
    return uniforms


def _mix(bits: np.ndarray) -> np.ndarray:
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits
