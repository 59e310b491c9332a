"""One block of replications under one plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Request, Source
from advisor.transformations.dependence import Block
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows


@dataclass(frozen=True)
class Job:
    """Its rows depend on these fields alone, not on where or when it is run."""

    source: Source
    space: SampleSpace
    plan: Plan
    block: Block
    taped: bool = False  # keep every draw and state, to learn a basis from

    @cached_property
    def _sample(self) -> tuple[Floats, Mapping[str, Floats]]:
        return self.plan.sample(self.block)

    def rows(self, part: slice) -> Rows:
        """Runs part of the block. A scalar model gives the same rows however its block is split."""
        plan, block, auxiliary = self.plan, self.block, self.plan.auxiliary
        uniforms, sampled = self._sample
        supplied = uniforms.shape[1] > 0
        request = Request(
            block.seed,
            block.origin + block.position + part.start,
            part.stop - part.start,
            Detail.STATE if self.taped else plan.detail(self.space),
            plan.coordinates if supplied else None,
            uniforms[part] if supplied else None,
            tuple(item.statistic for item in auxiliary.conditioning if item.claim is None),
        )
        evaluation = self.source.evaluate(self.space, request)
        columns = {**evaluation.outputs, **evaluation.controls}
        columns |= {name: values[part] for name, values in sampled.items()}
        columns |= {item.name: item.compute(self.space, request, evaluation) for item in plan.derived}
        if auxiliary.basis is None:
            controls: Floats = np.empty((request.count, 0))
        else:
            controls = auxiliary.basis.evaluate(evaluation.draws, request.count)
        draws = evaluation.draws if self.taped else {}
        return Rows(columns, controls, uniforms[part], plan.dependence.units(block)[part], draws)
