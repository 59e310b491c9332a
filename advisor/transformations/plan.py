"""A plan: one slot for each of Nelson and Schmeiser's (1986) six classes of transformation.

The empty plan is the crude experiment. A technique fills some slots, and a composite fills more.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np

from advisor.experiments.claims import Claim
from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail
from advisor.space.statistic import Statistic
from advisor.transformations.basis import Basis
from advisor.transformations.dependence import Block, Dependence
from advisor.transformations.derived import Derived
from advisor.transformations.rows import Rows
from advisor.transformations.strata import Allocation, Strata

LIKELIHOOD = "likelihood ratio of the run"
Fitting = Literal["cross", "pilot", "sample", "jackknife"]


class Marginals(Protocol):
    """Distribution replacement (DR) on the coordinates of a plan's dependence."""

    @property
    def bound(self) -> float:
        """The largest possible likelihood ratio."""

    def replace(self, uniforms: Floats, block: Block) -> tuple[Floats, Floats]:
        """The uniforms that the model gets instead, and each row's likelihood ratio."""


@dataclass(frozen=True)
class Control:
    """A column with a known mean. `within` says that the mean is the same in every stratum."""

    column: str
    mean: float = 0.0
    within: bool = False
    claims: tuple[Claim, ...] = ()

    def centred(self, rows: Rows) -> Floats:
        # A mean speaks of the runs that have a value, so the others contribute nothing.
        return np.nan_to_num(rows.columns[self.column] - self.mean)


@dataclass(frozen=True)
class Conditioning:
    """A statistic's response is replaced by its conditional expectation: the user's, or else the source's."""

    statistic: Statistic
    claim: Claim | None = None


@dataclass(frozen=True)
class Auxiliary:
    """Auxiliary information (AI): what the estimator sees besides the response."""

    basis: Basis | None = None
    automatic: tuple[int, ...] = ()  # the columns of the basis in use
    known: tuple[Control, ...] = ()
    strata: Strata | None = None
    conditioning: tuple[Conditioning, ...] = ()


@dataclass(frozen=True)
class Offset:
    """A control whose coefficient is fixed beforehand, for one statistic."""

    label: str
    control: Control | int  # an int is a column of the basis
    coefficient: float
    claims: tuple[Claim, ...] = ()


@dataclass(frozen=True, eq=False)
class Form:
    """One statistic is `function`(its plain estimate, each control's average), on pooled means."""

    label: str
    function: Callable[..., float]
    controls: tuple[Control, ...]

    @property
    def anchors(self) -> Floats:
        return np.array([control.mean for control in self.controls])

    @property
    def claims(self) -> tuple[Claim, ...]:
        return tuple(claim for control in self.controls for claim in control.claims)


@dataclass(frozen=True)
class Estimator:
    """Equivalent information (EI): how the statistic is formed. Strata are always weighted by probability."""

    offsets: tuple[Offset, ...] = ()
    fitting: Fitting = "cross"  # where the other controls' coefficients come from
    form: Form | None = None
    surprise: float = 0.0  # how far a rare run may put the first statistic from what its controls predict

    def form_of(self, statistic: Statistic) -> Form | None:
        return self.form if self.form is not None and self.form.label == statistic.label else None


@dataclass(frozen=True)
class Plan:
    marginals: Marginals | None = None  # DR
    dependence: Dependence = field(default_factory=Dependence)  # DI
    derived: tuple[Derived, ...] = ()  # EA
    allocation: Allocation | None = None  # SA
    auxiliary: Auxiliary = field(default_factory=Auxiliary)  # AI
    estimator: Estimator = field(default_factory=Estimator)  # EI

    @property
    def coordinates(self) -> Ints:
        """Those whose uniforms the plan supplies."""
        strata, coordinates = self.auxiliary.strata, self.dependence.coordinates
        if strata is None or strata.coordinate is None or strata.coordinate in coordinates:
            return coordinates
        return np.append(coordinates, strata.coordinate)

    @property
    def control_count(self) -> int:
        return len(self.auxiliary.automatic) + len(self.auxiliary.known)

    @property
    def corrects(self) -> bool:
        """Whether any control acts, in any form."""
        return bool(self.control_count or self.estimator.offsets or self.estimator.form)

    @property
    def is_crude(self) -> bool:
        changed = self.corrects or self.auxiliary.strata or self.auxiliary.conditioning or self.marginals
        return not changed and self.dependence.is_independent

    @property
    def claims(self) -> tuple[Claim, ...]:
        """What the answer rests on."""
        found = [claim for control in self.auxiliary.known for claim in control.claims]
        found += [claim for offset in self.estimator.offsets for claim in offset.claims]
        found += self.estimator.form.claims if self.estimator.form else ()
        holders = [self.auxiliary.strata, *self.auxiliary.conditioning]
        found += [holder.claim for holder in holders if holder is not None and holder.claim]
        return tuple(claim for index, claim in enumerate(found) if claim not in found[:index])

    def without_claims(self) -> "Plan":
        """The same sampling, and an estimator that takes nobody's word."""
        auxiliary, strata = self.auxiliary, self.auxiliary.strata
        auxiliary = replace(
            auxiliary,
            known=tuple(control for control in auxiliary.known if not control.claims),
            strata=None if strata is None or strata.claim else strata,
            conditioning=tuple(item for item in auxiliary.conditioning if item.claim is None),
        )
        offsets = tuple(offset for offset in self.estimator.offsets if not offset.claims)
        form = None if self.estimator.form and self.estimator.form.claims else self.estimator.form
        return replace(
            self, auxiliary=auxiliary, estimator=replace(self.estimator, offsets=offsets, form=form)
        )

    def detail(self, space: SampleSpace) -> Detail:
        """The cheapest way to follow replications that gives the plan all it needs."""
        needs = [Detail.STREAMS if len(self.coordinates) else Detail.SEEDED]
        needs += [derived.detail(space) for derived in self.derived]
        if self.auxiliary.basis is not None:
            needs.append(self.auxiliary.basis.detail)
        if any(control.column in space.controls for control in self.auxiliary.known):
            needs.append(Detail.DRAWS)
        return max(needs)

    def sample(self, block: Block) -> tuple[Floats, Mapping[str, Floats]]:
        """The uniforms at `coordinates`, and the columns that the sampling itself gives rise to."""
        coordinates, strata, columns = self.coordinates, self.auxiliary.strata, {}
        uniforms = replace(self.dependence, coordinates=coordinates).uniforms(block)
        if self.marginals is not None:
            uniforms, columns[LIKELIHOOD] = self.marginals.replace(uniforms, block)
        if strata is not None and strata.coordinate is not None:
            place = int(np.flatnonzero(coordinates == strata.coordinate)[0])
            if self.allocation is not None:
                uniforms[:, place] = self.allocation.place(uniforms[:, place], block)
            columns[strata.column] = uniforms[:, place].copy()
        return uniforms, columns
