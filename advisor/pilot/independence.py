"""Claims of independence: which strata they speak of, and whether the pilot refutes them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from advisor.experiments.claims import Claim, Independent
from advisor.pilot.checks import EXACT_FALSE_ALARM, Refutation
from advisor.pilot.sampling import PilotSample
from advisor.space.arrays import Bools, Floats, Ints


def labels_strata(output: str, sample: PilotSample) -> bool:
    """Whether the output had one value in each of the input's strata, and a different one in each."""
    rows, strata = sample.earlier.pilot, sample.strata
    if strata is None or output not in rows.columns:
        return False
    pairs = set(zip(strata.of(rows).tolist(), rows.columns[output].tolist(), strict=True))
    return len(pairs) == len(dict(pairs)) == len({value for _, value in pairs}) == len(strata)


def with_mirrors(claims: Sequence[Claim], sample: PilotSample) -> Iterator[Claim]:
    """To be independent of an output that labels the strata is to be independent of the strata."""
    for claim in claims:
        if isinstance(claim, Independent) and sample.strata is not None:
            for output, other in (claim.subjects, claim.subjects[::-1]):
                if labels_strata(other, sample):
                    claim = replace(claim, output=output, other=other, mirrored=sample.strata.name)
                    break
        yield claim


def refuted_independence(claims: Sequence[Claim], sample: PilotSample) -> Iterator[Refutation]:
    stated = [claim for claim in claims if isinstance(claim, Independent)]
    for claim in stated:
        for output, other in (claim.subjects, claim.subjects[::-1]):
            paired = _paired(
                output, claim.mirrored if other == claim.other and claim.mirrored else other, sample
            )
            if (
                paired is not None
                and (chance := chance_if_independent(*paired)) < EXACT_FALSE_ALARM / len(stated) / 2
            ):
                evidence = (
                    f"over {len(paired[0]):,} runs {output} is high or low along with {other}, in a way "
                    f"that luck gives once in {min(1 / max(chance, 1e-300), 1e9):,.0f} pilots or less"
                )
                yield Refutation(claim, evidence)
                break


def chance_if_independent(values: Floats, groups: Ints) -> float:
    """Fisher's exact test of whether the upper half of the values favours some group."""
    high = _upper_half(values)
    sizes, hits = np.bincount(groups), np.bincount(groups, high)
    law = len(values), high.sum(), sizes
    tail = np.minimum(stats.hypergeom.cdf(hits, *law), stats.hypergeom.sf(hits - 1, *law)).min()
    return float(min(2 * len(sizes) * tail, 1.0))


def _paired(output: str, other: str, sample: PilotSample) -> tuple[Floats, Ints] | None:
    """The output's values, and the groups that `other` puts those runs in. None if one was not recorded."""
    earlier, strata = sample.earlier, sample.strata
    by_strata = strata is not None and strata.name == other
    # Sampling strata on purpose can make any two other things look dependent.
    rows = earlier.pilot if by_strata or earlier.strata is None else earlier.early
    if output not in rows.columns or not (by_strata or other in rows.columns):
        return None
    rows = rows.take(~np.isnan(rows.columns[output] + (0 if by_strata else rows.columns[other])))
    if len(rows) < 2:
        return None
    groups = strata.of(rows) if strata and by_strata else _upper_half(rows.columns[other]).astype(int)
    return rows.columns[output], groups


def _upper_half(values: Floats) -> Bools:
    middle = np.median(values)
    return np.asarray(values > middle if values.max() > middle else values >= middle)
