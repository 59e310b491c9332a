"""One input's stream in a scalar model: it hands out uniforms, and records what became of them."""

import math
from types import FrameType
from typing import Any

import numpy as np

from advisor.capture.calls import Block, Call, Law, as_floats, block_numbers, fill_centred, standardise
from advisor.capture.scalar_laws import UNKNOWN
from advisor.capture.state_watch import Binder, Reader, Watch
from advisor.capture.uniforms import Tape
from advisor.space.arrays import Floats
from advisor.space.source import Draws

_BATCH = 16384  # uniforms made at a time, for as many replications as that covers
_LISTED = 64  # a stream no wider than this is turned into lists for a whole batch at once


class Stream:
    """Call `begin` before each replication, in order from any first one, and `draws` after the last."""

    def __init__(
        self, tape: Tape, expected: float, recording: bool = False, watch: Watch | None = None
    ) -> None:
        self.pending: list[float] = []  # the next uniforms, last first
        self.recording = recording
        self.values: list[Any] = []
        self.law: Law | None = None  # of the last of those
        self.parameters: tuple[Any, ...] = ()
        self._changes: list[Any] = []  # position, law, parameters, position, law, parameters...
        self.read: Reader | None = None
        self.states: list[Any] = []  # readings end to end, since tuples would keep the garbage collector busy
        self._tape = tape
        self._watch = watch if watch and watch.names else None
        self._binder = Binder(self._watch) if self._watch else None
        self._width = max(1, math.ceil(expected))
        self._batch: Floats = np.empty((0, 0))
        self._lists: list[list[float]] = []
        self._first = self._index = self._served = 0
        self._counts: list[int] = []
        self._parts: list[
            tuple[Floats, Floats]
        ] = []  # values and centred values, up to where `values` starts
        self._repeats: dict[int, int] = {}  # the states that stand for a whole array of draws

    def begin(self, index: int) -> None:
        if self.recording:
            self._counts.append(self._served - len(self.pending))
            if self._watch:
                self.read = self._bind
        self._index = index
        row = index - self._first
        if row < len(self._lists):
            self.pending, self._served = self._lists[row], self._width
        else:
            self.pending, self._served = [], 0

    def uniform(self) -> float:
        pending = self.pending
        return pending.pop() if pending else self.refill()

    def refill(self) -> float:
        """The next uniform, when none is pending."""
        begin = self._served
        self._served = self._width if begin < self._width else begin + max(16, begin // 2)
        pending: list[float] = self._stretch(begin, self._served)[::-1].tolist()
        u = pending.pop()
        self.pending = pending
        return u

    def draw(self, call: Call, frame: FrameType) -> Any:
        """Raises if the call's parameters are not valid."""
        if isinstance(call, Block):
            return self._draw_block(call, frame)
        law, parameters, finish = call
        pending = self.pending
        try:
            value = law.invert(pending.pop() if pending else self.refill(), *parameters)
        except Exception:
            self.record(UNKNOWN, (), 0.0, frame)
            raise
        self.record(law, parameters, value, frame)
        return finish(value) if finish else value

    def record(self, law: Law, parameters: tuple[Any, ...], value: Any, frame: FrameType) -> None:
        if self.recording:
            if law is not self.law or parameters != self.parameters:
                self.change(law, parameters)
            self.values.append(value)
            if self.read:
                self.states += self.read(frame)

    def change(self, law: Law, parameters: tuple[Any, ...]) -> None:
        self.law, self.parameters = law, parameters
        self._changes += (len(self.values), law, parameters)

    def draws(self) -> Draws:
        counts = np.array([*self._counts[1:], self._served - len(self.pending)], int)
        counts = np.concatenate([np.zeros(self._tape.count - len(counts), int), counts])
        uniforms = self._tape.used(counts)
        self._flush()
        values, centred = map(np.concatenate, zip(*self._parts or [(uniforms, uniforms)], strict=True))
        state = self._watch.columns(self.states) if self._watch else np.empty((len(uniforms), 0))
        if self._repeats:
            repeats = np.ones(len(state), int)
            repeats[list(self._repeats)] = list(self._repeats.values())
            state = np.repeat(state, repeats, axis=0)
        return Draws(counts, uniforms, values, fill_centred(centred, uniforms), state)

    def _draw_block(self, block: Block, frame: FrameType) -> Any:
        size = math.prod(block.shape)
        begin = self._served - len(self.pending)
        uniforms = self._stretch(begin, begin + size).reshape(block.shape)
        # The state is read first, because a shuffle changes it.
        state = self.read(frame) if self.read else None
        result, numbers = block.invert(uniforms)
        self.pending, self._served = [], begin + size
        if self.recording:
            self._flush()
            values, centred = block_numbers(block, uniforms, numbers)
            self._parts.append((values.ravel(), centred.ravel()))
            if state is not None:
                self._repeats[len(self.states) // len(state)] = size
                self.states += state
        return result

    def _stretch(self, begin: int, end: int) -> Floats:
        """This replication's uniforms at these positions."""
        if end > self._width:
            return self._tape.block(slice(self._index, self._index + 1), begin, end)[0]  # type: ignore[no-any-return]
        if self._index - self._first >= len(self._batch):
            self._first = self._index
            rows = slice(self._first, self._first + max(1, _BATCH // self._width))
            self._batch = self._tape.block(rows, 0, self._width)
            self._lists = self._batch[:, ::-1].tolist() if self._width <= _LISTED else []
        return self._batch[self._index - self._first, begin:end]

    def _bind(self, frame: FrameType) -> tuple[float, ...]:
        assert self._binder is not None
        self.read = read = self._binder.bind(frame)
        return read(frame)

    def _flush(self) -> None:
        if self.values:
            self._parts.append(_numbers(self._changes, self.values))
            self.values, self._changes, self.law = [], [], None


def _numbers(changes: list[Any], drawn: list[Any]) -> tuple[Floats, Floats]:
    """The values and centred values of single draws."""
    values = as_floats(drawn)
    starts, laws = changes[0::3], changes[1::3]
    lengths = np.diff([*starts, len(drawn)])
    moments = np.array([law.moments(*given) for law, given in zip(laws, changes[2::3], strict=True)], float)
    if not all(law.numeric for law in set(laws)):
        values = np.where(np.repeat([law.numeric for law in laws], lengths), values, np.nan)
    return values, standardise(
        values, *(moments[0] if len(laws) == 1 else np.repeat(moments.T, lengths, axis=1))
    )
