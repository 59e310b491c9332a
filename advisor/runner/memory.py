"""One step's finished parts, in and out of a checkpoint."""

from collections.abc import Sequence
from itertools import takewhile

from advisor.runner.checkpoint import Checkpoint, key_of
from advisor.runner.work import Part, Work


class Memory:
    """Without a checkpoint, nothing is remembered."""

    def recall(self, first: int, end: int) -> list[Part]:
        """Saved parts that follow on from `first`, and stop by `end`."""
        return []

    def next_saved(self, first: int, end: int) -> int:
        """Where rows after `first` are saved, as when a later lot finished sooner. At most `end`."""
        return end

    def save(self, parts: Sequence[Part]) -> None:
        pass

    def condense(self, block: Part) -> None:
        """Saves a block that was reduced here, in place of its rows."""


class SavedMemory(Memory):
    """Rows are filed under their plan, and reduced blocks also under how they were reduced."""

    def __init__(self, checkpoint: Checkpoint, model: str, work: Work) -> None:
        phase = work.phase
        self._checkpoint, self._taped = checkpoint, phase.taped
        layout = work.seed, phase.origin, phase.taped, work.block_size
        self._rows = key_of(Work.rows, model=model, plan=phase.plan, layout=layout)
        self._blocks = key_of(work.reduce, rows=self._rows)

    def recall(self, first: int, end: int) -> list[Part]:
        if (found := self._checkpoint.find(self._blocks, first)) and found[0] <= first:
            blocks = list(takewhile(lambda part: part.end <= end, (p for p in found[1] if p.first >= first)))
            if blocks and blocks[0].first == first:
                return blocks
        if (found := self._checkpoint.find(self._rows, first)) and found[0] <= first:
            (part,) = found[1]
            if not self._taped or (part.first == first and part.end <= end):  # tapes are not cut
                return [part.within(first, end)]
        return []

    def next_saved(self, first: int, end: int) -> int:
        found = self._checkpoint.find(self._rows, first)
        return min(found[0], end) if found and found[0] > first else end

    def save(self, parts: Sequence[Part]) -> None:
        key = self._blocks if parts[0].reduced else self._rows
        self._checkpoint.add(key, parts[0].first, parts[-1].end - 1, list(parts))

    def condense(self, block: Part) -> None:
        self._checkpoint.discard(self._rows, block.first, block.end - 1)
        self._checkpoint.add(self._blocks, block.first, block.end - 1, [block])
