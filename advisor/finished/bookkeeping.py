"""Recognises the columns that say which run a row belongs to, and not what came of it."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from advisor.finished.frame import Frame, codes_of
from advisor.space.arrays import Floats

_NUMBER = r"(?:number|num|no|nr|id|index|idx)"
_RUN = re.compile(rf"(?:sim(?:ulation)?)?(?:run|rep|repl|replication|replicate|repetition|trial){_NUMBER}?")
# Such names also suit results, so the values must look like a count too.
_MAYBE_RUN = re.compile(rf"(?:iteration|iter|sim|simulation|sample|row|day){_NUMBER}?|{_NUMBER}|")
_SEED = re.compile(rf"(?:random|rand|rng|run|rep|replication|base|master)?seed(?:value|{_NUMBER})?")
_SHORTEST_COUNT = 5


@dataclass(frozen=True)
class Bookkeeping:
    numbers: tuple[str, ...]  # together they tell the runs of one scenario apart
    seeds: tuple[str, ...]
    indexes: tuple[str, ...]  # they count the rows

    @property
    def number(self) -> str | None:
        """The column that the runs are in the order of."""
        return next(iter((*self.numbers, *self.indexes)), None)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.numbers, *self.seeds, *self.indexes)


def find_bookkeeping(frame: Frame, spared: Collection[str]) -> Bookkeeping:
    """The user named the `spared` columns as results or scenarios."""
    open_to = {name: values for name, values in frame.columns.items() if name not in spared}
    seeds = [name for name in open_to if _SEED.fullmatch(bare(name))]
    whole = {name: values for name, values in open_to.items() if name not in seeds and _is_whole(values)}
    numbers = [name for name in whole if is_run_number(name)]
    counts = [name for name in whole if name not in (*numbers, *frame.words) and _counts(name, whole[name])]
    indexes = [name for name in counts if codes_of(whole[name]).max() + 1 == len(frame)]
    cycles = [
        name for name in counts if name not in indexes and (not numbers or bare(name).startswith("iter"))
    ]
    return Bookkeeping((*numbers, *cycles[:1]), tuple(seeds), tuple(indexes))


def is_run_number(name: str) -> bool:
    return bool(_RUN.fullmatch(bare(name)))


def bare(name: str) -> str:
    """Without case, spaces or punctuation, so that "[Run number]" is "runnumber"."""
    return re.sub(r"[\W_]", "", name).casefold()


def _is_whole(values: Floats) -> bool:
    return not (values[:100] % 1 != 0).any() and bool((values == np.floor(values)).all())


def _counts(name: str, values: Floats) -> bool:
    """Whether it counts up from 0 or 1, perhaps starting again. A likely name may count in any order."""
    low, size = values.min(), np.ptp(values) + 1
    if _MAYBE_RUN.fullmatch(bare(name)):
        counts = np.unique(values, return_counts=True)[1]
        if 1 < size == len(counts) and counts.min() == counts.max():
            return True
    elif size < _SHORTEST_COUNT:
        return False
    follows = (np.diff(values) == 1) | ((values[1:] == low) & (values[:-1] > low))
    return bool(low in (0, 1) and values[0] == low and size > 1 and follows.all())
