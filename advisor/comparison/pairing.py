from collections.abc import Collection, Sequence

import numpy as np

from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Survey


def matched(spaces: Sequence[SampleSpace]) -> list[SampleSpace]:
    return list(spaces)


def stream_of(space: SampleSpace, key: str) -> str:
    return str(space.layout.get("streams", {}).get(key, key))


def keyed_by_entity(space: SampleSpace, streams: Collection[str]) -> SampleSpace:
    return space


def entity_counts(space: SampleSpace) -> dict[str, float]:
    return {}


def surveyed_totals(survey: Survey, key: str) -> Floats:
    return np.full(len(next(iter(survey.outputs.values()))), np.nan)
