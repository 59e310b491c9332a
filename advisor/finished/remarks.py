"""What the reader of an analysis or a comparison is told about its table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from advisor.experiments.claims import Claim, Mean
from advisor.finished.runs import Runs
from advisor.pilot.sizing import FEW_RUNS
from advisor.readers.table import listed
from advisor.space.arrays import Floats

_NAMES_SHOWN = 8
_FAR = 4.0  # standard errors
_UNCANNY = 0.001  # an exact mean is this close to the average once in 1,250 tables


def left_out(runs: Runs, estimated: Sequence[str]) -> Iterator[str]:
    """The columns that are not estimated unless they are asked for."""
    frame, keeping = runs.frame, runs.keeping

    def reason(name: str) -> str:
        if name in keeping.names:
            return "seeds" if name in keeping.seeds else "run numbers"
        if name in runs.scenarios:
            return "settings"
        if name in frame.words:
            return "text"
        return "empty" if np.isnan(frame.columns[name]).all() else "constant"

    kinds: dict[str, list[str]] = {}
    for name in frame.columns:
        if name not in estimated:
            kinds.setdefault(reason(name), []).append(name)
    if kinds:
        parts = "; ".join(f"{listed(names, _NAMES_SHOWN)} ({kind})" for kind, names in kinds.items())
        yield f"Not estimated: {parts}. --estimate names the columns that you want."


def mixing(runs: Runs, by: Sequence[str] = ()) -> Iterator[str]:
    """Columns that merely follow those that the runs are grouped `by` mix nothing."""
    frame = runs.frame
    groups = frame.groups(by).max()
    mixed = [name for name in runs.scenarios if frame.groups([*by, name]).max() > groups]
    if not mixed:
        return
    names = listed(mixed, _NAMES_SHOWN)
    if by:
        yield (
            f"Each scenario here mixes several settings of {names}, and its interval does not allow for "
            "that. Add those columns to --by."
        )
    else:
        yield (
            f"The table mixes {frame.groups(mixed).max() + 1:,} scenarios, which differ in {names}. These "
            "estimates average over them all, and hold for none. Keep one scenario's rows, or use: advisor "
            f"compare FILE --by {','.join(mixed[:_NAMES_SHOWN])!r} --minimize COLUMN."
        )


def doubtful_means(columns: Mapping[str, Floats], claims: Iterable[Claim]) -> Iterator[str]:
    """Stated means that passed their test, but are oddly far from the table's average, or oddly close."""
    for claim in claims:
        if not (isinstance(claim, Mean) and claim.certain):
            continue
        values = columns[claim.output][~np.isnan(columns[claim.output])]
        gap, error = abs(values.mean() - claim.value), values.std() / len(values) ** 0.5
        if len(values) < FEW_RUNS or not np.ptp(values):
            continue
        if gap < _UNCANNY * error:
            yield (
                f"The mean that you gave for {claim.output} equals its average in this table. If it was "
                "taken from these runs, the intervals are too narrow: it must be known from theory."
            )
        elif gap > _FAR * error:
            yield (
                f"You gave {claim.value:.10g} as the mean of {claim.output}, but it averages "
                f"{values.mean():.6g} here, {gap / error:.0f} standard errors away. Only a long tail could "
                "explain that. Check the number, since any error in it moves the answer."
            )
