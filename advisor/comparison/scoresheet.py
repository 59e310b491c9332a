"""The results of the scenarios still running, corrected by their controls."""

from collections.abc import Sequence

import numpy as np

from advisor.comparison.corrections import Corrector
from advisor.comparison.observations import Observations, without_gaps
from advisor.estimation.tally import MOST_FITTED
from advisor.space.arrays import Floats
from advisor.transformations.basis import Column

_MOST_CELLS = 2**23  # runs × controls × scenarios, held at once
_LEAST_FITTED = 12
_REFIT_GROWTH = 1.5
_SPARE_LIMIT = 2.0  # beyond this gain from controls, an uncorrected run adds more noise than it takes away


class Scoresheet:
    """Controls are kept for the first runs only, which train the coefficients. Later runs leave two numbers.

    `spare` runs were made before there were controls, so they count only where the controls gain little.
    """

    def __init__(
        self,
        names: Sequence[str],
        columns: Sequence[Sequence[Column]],
        spare: Floats,
        twins: Sequence[int],
        minimize: bool,
        paired: bool,
    ) -> None:
        self._names, self._columns, self._twins = names, columns, twins
        self._minimize, self._paired = minimize, paired
        self.running = list(range(len(names)))
        width = sum(map(len, columns))
        self.capacity = min(MOST_FITTED, max(_MOST_CELLS // width, 10 * _LEAST_FITTED)) if width else 0
        self._spare = spare
        self._kept = np.empty((0, len(names)))
        self._controls: dict[int, Floats] = {i: np.empty((0, len(own))) for i, own in enumerate(columns)}
        self._later: list[tuple[Floats, Floats]] = []  # values and their corrections
        self._corrector: Corrector | None = None
        self._fitted_on = 0

    def __len__(self) -> int:
        return len(self._kept) + sum(len(values) for values, _ in self._later)

    @property
    def fewest_values(self) -> int:
        """How many results the scenario with the fewest has."""
        parts = (self._spare, self._kept, *(values for values, _ in self._later))
        return int(np.sum([(~np.isnan(part)).sum(axis=0) for part in parts], axis=0).min())

    @property
    def wants_controls(self) -> bool:
        """False once all the runs that could train them have shown them to be useless."""
        return len(self._kept) < self.capacity or self._fitted(thoroughly=True) is not None

    def add(self, values: Floats, controls: Sequence[Floats]) -> None:
        room = self.capacity - len(self._kept)
        tables = dict(zip(self.running, controls, strict=True))
        if room:
            self._kept = np.concatenate([self._kept, values[:room]])
            self._controls = {i: np.concatenate([self._controls[i], tables[i][:room]]) for i in tables}
        if len(values) > room:
            corrections = np.zeros_like(values[room:])
            if any(table.shape[1] for table in controls) and (corrector := self._fitted(thoroughly=True)):
                corrections = corrector.corrections(
                    {i: table[room:] for i, table in tables.items()}, len(self)
                )
            self._later.append((values[room:], corrections))

    def keep_only(self, scenarios: Sequence[int]) -> None:
        places = [self.running.index(i) for i in scenarios]
        self.running = list(scenarios)
        self._spare, self._kept = self._spare[:, places], self._kept[:, places]
        self._controls = {i: self._controls[i] for i in scenarios}
        self._later = [(values[:, places], corrections[:, places]) for values, corrections in self._later]
        if self._corrector and not self._corrector.leaders <= set(scenarios):
            self._corrector, self._fitted_on = None, 0

    def observations(self, thoroughly: bool = True) -> Observations:
        """Unless `thoroughly`, the coefficients are refitted only when the runs have grown a good deal."""
        corrector = self._fitted(thoroughly)
        first = corrector.corrections(self._controls, 0) if corrector else np.zeros_like(self._kept)
        values, corrections = map(np.concatenate, zip((self._kept, first), *self._later, strict=True))
        if not corrections.any() or self._gain(values, corrections) < _SPARE_LIMIT:
            values = np.concatenate([self._spare, values])
            corrections = np.concatenate([np.zeros_like(self._spare), corrections])
        corrected = bool(corrections.any())
        return Observations(
            tuple(self._names[i] for i in self.running),
            values,
            self._paired or corrected,
            corrections if corrected else None,
            [self._twins[i] for i in self.running],
        )

    def _fitted(self, thoroughly: bool) -> Corrector | None:
        runs = len(self._kept)
        if runs >= _LEAST_FITTED and runs > self._fitted_on * (1 if thoroughly else _REFIT_GROWTH):
            self._corrector = Corrector.fit(self._kept, self._controls, self._columns, self._minimize)
            self._fitted_on = runs
        return None if self._corrector is None or self._corrector.is_idle else self._corrector

    def _gain(self, values: Floats, corrections: Floats) -> float:
        """For the difference of the two best."""
        values = without_gaps(values)
        one, other = np.argsort(values.mean(axis=0) * (1 if self._minimize else -1), kind="stable")[:2]
        plain = values[:, one] - values[:, other]
        left = (plain - corrections[:, one] + corrections[:, other]).var()
        return float(plain.var() / left) if left else 1.0
