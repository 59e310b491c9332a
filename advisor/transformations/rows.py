"""Finished replications, a row each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from advisor.space.arrays import Bools, Floats, Ints
from advisor.space.source import Draws


@dataclass(frozen=True)
class Rows:
    columns: Mapping[str, Floats]  # the outputs, and those derived from them
    controls: Floats  # the basis's columns
    uniforms: Floats  # at the coordinates that the plan supplied
    units: Ints  # rows of one unit may depend on one another; units are independent
    draws: Mapping[str, Draws] = field(default_factory=dict)  # only while a basis is being learned

    @classmethod
    def of(cls, columns: Mapping[str, Floats]) -> "Rows":
        """Independent replications of which only the outputs are known."""
        count = len(next(iter(columns.values())))
        return cls(columns, np.empty((count, 0)), np.empty((count, 0)), np.arange(count))

    def __len__(self) -> int:
        return len(self.units)

    def take(self, which: Bools | Ints | slice) -> "Rows":
        columns = {name: values[which] for name, values in self.columns.items()}
        return Rows(columns, self.controls[which], self.uniforms[which], self.units[which])

    def with_columns(self, columns: Mapping[str, Floats]) -> "Rows":
        return replace(self, columns={**self.columns, **columns})

    def without_uniforms(self) -> "Rows":
        return replace(self, uniforms=np.empty((len(self), 0)))


def join(parts: Sequence[Rows]) -> Rows:
    """One after another. The parts have the same columns."""
    if len(parts) == 1:
        return parts[0]
    return Rows(
        {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        np.concatenate([part.controls for part in parts]),
        np.concatenate([part.uniforms for part in parts]),
        np.concatenate([part.units for part in parts]),
        {key: join_draws([part.draws[key] for part in parts]) for key in parts[0].draws},
    )


def join_draws(parts: Sequence[Draws]) -> Draws:
    return Draws(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(Draws)))
