"""The values of declared inputs, for all the replications of a request at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from advisor.capture.hooks import PlainGenerator
from advisor.capture.uniforms import Tape, key_of, supplied_columns
from advisor.laws.declared import DeclaredLaw
from advisor.space.arrays import Floats
from advisor.space.source import Detail, Draws, Request

_SMALLEST = 2.0**-54


class BlockTape:
    """One stream's uniforms for a vectorised model, whose replications may depend on the request."""

    def __init__(self, request: Request, name: str, span: range = range(0)) -> None:
        self._request = request
        self._name = name
        self._positions, self._columns = supplied_columns(request, span)
        self._generator: Any = None
        self._served = self._made = 0

    def take(self, width: int) -> Floats:
        """The next `width` uniforms of each replication. It may be a view of the request's own."""
        begin, self._served = self._served, self._served + width
        inside = (self._positions >= begin) & (self._positions < self._served)
        positions, columns, supplied = (
            self._positions[inside] - begin,
            self._columns[inside],
            self._request.uniforms,
        )
        if supplied is not None and len(positions) == width > 0:
            columns = columns[np.argsort(positions)]
            if (np.diff(columns) == 1).all():
                return supplied[:, columns[0] : columns[-1] + 1]
            return supplied.take(columns, axis=1)
        uniforms = self._fresh(begin, width)
        if supplied is not None and len(positions):
            uniforms[:, positions] = supplied[:, columns]
        return uniforms

    def _fresh(self, begin: int, width: int) -> Floats:
        request = self._request
        if self._generator is None:
            self._generator = PlainGenerator(np.random.PCG64(key_of(request.seed, self._name, request.start)))
        if self._made != begin:  # columns were supplied, and those after them must not move
            self._generator.bit_generator.advance((begin - self._made) * request.count)
        self._made = begin + width
        uniforms: Floats = self._arranged(self._generator.random(request.count * width), width)
        return np.maximum(uniforms, _SMALLEST, out=uniforms)

    def _arranged(self, uniforms: Floats, width: int) -> Floats:
        return uniforms.reshape(self._request.count, width)


class ColumnTape(BlockTape):
    """Slower, but a replication's first uniforms do not depend on how many it takes."""

    def _arranged(self, uniforms: Floats, width: int) -> Floats:
        return np.ascontiguousarray(uniforms.reshape(width, self._request.count).T)


def declared_values(
    laws: Mapping[str, DeclaredLaw],
    request: Request,
    spans: Mapping[str, range],
    tape: type[Tape] | type[BlockTape],
) -> tuple[dict[str, NDArray[Any]], dict[str, Draws]]:
    """Each input's values, with a leading replication axis, and its draws if the request wants them."""
    values, draws = {}, {}
    for name, law in laws.items():
        uniforms = tape(request, name, spans.get(name, range(0))).take(law.size)
        drawn = law.invert(uniforms)
        # The model may write into its argument, which must then be neither the plan's nor the record's.
        values[name] = drawn.copy() if np.may_share_memory(drawn, uniforms) else drawn
        if request.detail >= Detail.DRAWS:
            kept = np.array(drawn, float)
            draws[name] = even_draws(uniforms, kept, law.centre(uniforms, kept))
    return values, draws


def even_draws(uniforms: Floats, values: Floats, centred: Floats) -> Draws:
    """The draws of an input that has as many in every replication, from a row for each."""
    count, width = uniforms.shape
    return Draws(
        np.full(count, width), uniforms.ravel(), values.ravel(), centred.ravel(), np.empty((count * width, 0))
    )
