"""Converts a column of plain decimal numbers, quickly and to the nearest float."""

import io
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_PIECE = 1 << 21  # characters
_SHORT = 1 << 18  # below this, importing the faster parser costs more than it saves

_END, _SIGN, _POINT, _EXPONENT, _EXPONENT_SIGN, _OTHER = range(6)
_KINDS = np.full(256, _OTHER, np.uint8)
_KINDS[list(b"\n-+.eE")] = _END, _SIGN, _SIGN, _POINT, _EXPONENT, _EXPONENT
# The grammar of a number: which mark may follow which, without and with digits between them.
_ALLOWED = np.zeros((6, 6, 2), bool)
_ALLOWED[_END, [_END, _SIGN], 0] = _ALLOWED[_EXPONENT, _EXPONENT_SIGN, 0] = True
_ALLOWED[_END : _SIGN + 1, _POINT : _EXPONENT + 1, 1] = _ALLOWED[_POINT, _EXPONENT, 1] = True
_ALLOWED[:_OTHER, _END, 1] = True


def plain_numbers(packed: str) -> NDArray[np.float64]:
    """From cells with a zero byte between them. An empty cell is NaN, and any other text a ValueError."""
    if "\n" in packed:
        raise ValueError("a line break would be taken for the end of a cell")
    if len(packed) < _SHORT:
        return _by_numpy(packed)
    return np.concatenate([_by_scipy(piece) for piece in _pieces(packed)])


def replace_cells(packed: str, old: str, new: str) -> str:
    """Twice, since neighbouring cells share a separator."""
    before, after = f"\0{old}\0", f"\0{new}\0"
    return f"\0{packed}\0".replace(before, after).replace(before, after)[1:-1]


def _pieces(packed: str) -> Iterator[str]:
    start = 0
    while (end := packed.find("\0", start + _PIECE)) >= 0:
        yield packed[start:end]
        start = end + 1
    yield packed[start:]


def _by_numpy(packed: str) -> NDArray[np.float64]:
    return np.loadtxt([replace_cells(packed, "", "nan")], delimiter="\0", comments=None, ndmin=1)


def _by_scipy(packed: str) -> NDArray[np.float64]:
    """Its Matrix Market reader converts 17 digits four times as fast as numpy does.

    It would also read 2024-01-02 as 2024, so it is only given cells that are known to be numbers.
    """
    from scipy.io import mmread

    text = np.frombuffer(f"\n{packed}\n".replace("\0", "\n").encode(), np.uint8)
    marks = np.flatnonzero(text - ord("0") > 9)
    kinds, digits = _KINDS.take(text.take(marks)), np.diff(marks) > 1
    kinds[1:][(kinds[1:] == _SIGN) & (kinds[:-1] == _EXPONENT)] = _EXPONENT_SIGN
    is_plain = _ALLOWED.take((kinds[:-1] * len(_ALLOWED) + kinds[1:]) * 2 + digits).all()
    ends = kinds[1:] == _END
    filled = digits[ends]
    if not is_plain or not filled.any() or packed.startswith("+") or ("+" in packed and "\0+" in packed):
        return _by_numpy(packed)
    lines = text if filled.all() else np.delete(text, marks[1:][ends & ~digits])
    header = b"%%%%MatrixMarket matrix array real general\n%d 1" % np.count_nonzero(filled)
    values = np.full(len(filled), np.nan)
    values[filled] = mmread(io.BytesIO(header + lines.tobytes()))[:, 0]
    return values
