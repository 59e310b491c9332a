"""Distribution replacement (DR): other laws for some coordinates, with exact likelihood ratios.

Both act on the uniforms, so they suit any input that is drawn by inversion. Both keep a share of the model's
own law, which bounds the ratios and reaches every value that the model can draw.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from advisor.space.arrays import Floats
from advisor.transformations.dependence import Block, inside
from advisor.transformations.proposal import Proposal


@dataclass(frozen=True, eq=False)
class MixtureOfNormals:
    """The coordinates, seen as normals, come from a mixture that the pilot fitted to a rare event."""

    proposal: Proposal

    @property
    def bound(self) -> float:
        return self.proposal.bound

    def replace(self, uniforms: Floats, block: Block) -> tuple[Floats, Floats]:
        picks = block.generator().spawn(1)[0].random(len(uniforms))
        points = self.proposal.points(picks, special.ndtri(uniforms))
        return inside(special.ndtr(points)), self.proposal.ratios(points)


@dataclass(frozen=True, eq=False)
class Cells:
    """One input's uniforms fall between neighbouring `edges` with these `chances`."""

    columns: tuple[int, ...]
    edges: Floats
    chances: Floats

    @property
    def ratios(self) -> Floats:
        return np.diff(self.edges) / self.chances


@dataclass(frozen=True, eq=False)
class ReweightedCells:
    inputs: tuple[Cells, ...]

    @property
    def bound(self) -> float:
        logarithm = sum(len(cells.columns) * np.log(cells.ratios.max()) for cells in self.inputs)
        return float(np.exp(min(logarithm, 300.0)))

    def replace(self, uniforms: Floats, block: Block) -> tuple[Floats, Floats]:
        ratios = np.ones(len(uniforms))
        for cells in self.inputs:
            given, reached = uniforms[:, cells.columns], np.concatenate([[0.0], np.cumsum(cells.chances)])
            picked = np.minimum(np.searchsorted(reached, given, side="right"), len(cells.chances)) - 1
            uniforms[:, cells.columns] = (
                cells.edges[picked] + (given - reached[picked]) * cells.ratios[picked]
            )
            ratios *= cells.ratios[picked].prod(axis=1)
        return inside(uniforms), ratios
