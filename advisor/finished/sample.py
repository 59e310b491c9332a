"""Sets up a table's runs as the pilot that step 4 judges the techniques on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.estimation.tally import MOST_FITTED, EarlierRuns
from advisor.experiments.claims import Claim
from advisor.pilot.sampling import PilotSample, placed_at, recording_plan
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Evaluation, Request
from advisor.space.statistic import Statistic
from advisor.transformations.rows import Rows


def as_pilot(
    rows: Rows, space: SampleSpace, statistics: Sequence[Statistic], claims: Sequence[Claim]
) -> tuple[PilotSample, Rows]:
    """The runs to learn from, and the rest. A long table lends some from all along it."""
    plan = recording_plan(space, statistics, claims, uses=["conditioning"])
    request, outputs = Request(0, 0, len(rows)), Evaluation(rows.columns)
    rows = rows.with_columns({item.name: item.compute(space, request, outputs) for item in plan.derived})
    lent = np.zeros(len(rows), bool)
    lent[np.random.default_rng(0).choice(len(rows), min(len(rows), MOST_FITTED), replace=False)] = True
    pilot, none = rows.take(lent), rows.take(slice(0))
    pilot = replace(pilot, units=np.arange(len(pilot)))
    placed = tuple(placed_at(statistic, pilot) for statistic in statistics)
    return PilotSample(EarlierRuns(none, none, pilot), placed, plan, None, {}, len(rows)), rows.take(~lent)
