"""Takes columns from a DataFrame or a mapping, without importing the library that made it."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from advisor.errors import AdvisorError
from advisor.readers.column import cell_text


def is_table(source: Any) -> bool:
    """A path, a DataFrame or a mapping of columns, as opposed to a model or a mapping of models."""
    if isinstance(source, Mapping):
        return bool(source) and all(isinstance(values, Iterable) for values in source.values())
    return isinstance(source, str | PathLike) or hasattr(source, "columns")


def named_arrays(source: Any) -> list[tuple[str, NDArray[Any]]]:
    """Each column's name and values. All have the same length."""
    if isinstance(source, Mapping):
        columns = list(source.items())
    elif hasattr(source, "columns") and hasattr(source, "items"):  # pandas, whose names may repeat
        columns = [*_index_columns(source), *source.items()]
    elif hasattr(source, "columns"):
        columns = [(name, source[name]) for name in getattr(source, "column_names", source.columns)]
    else:
        raise AdvisorError(
            f"A {type(source).__name__} is not a table. Give a file's path, a DataFrame, or a mapping of "
            'columns such as {"wait": [3.1, 2.7]}.'
        )
    arrays = [(_name(name), _array(name, values)) for name, values in columns]
    for name, values in arrays:
        if len(values) != len(arrays[0][1]):
            raise AdvisorError(
                f"Column {name!r} has {len(values):,} values, but {arrays[0][0]!r} has "
                f"{len(arrays[0][1]):,}. Give every column one for each row."
            )
    return arrays


def object_texts(values: NDArray[Any], decimal: str | None) -> list[str]:
    # pandas' own markers of a missing value are known by name.
    return [
        "" if type(item).__name__ in ("NAType", "NaTType") else cell_text(item, decimal) for item in values
    ]


def _index_columns(frame: Any) -> list[tuple[object, Any]]:
    """The levels of an index that say more than where a row is."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    return [
        ("index" if level.name is None else level.name, level)
        for level in levels
        if (level.name is not None or level.dtype.kind not in "iu") and level.name not in frame.columns
    ]


def _name(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _array(name: object, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    if hasattr(values, "__array__"):
        array = np.asarray(values)
    elif isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set):
        array = np.fromiter(values, dtype=object)
        if all(isinstance(value, float) for value in array):
            array = array.astype(float)
    else:
        array = np.empty(())
    if array.ndim != 1:
        raise AdvisorError(f"Column {name!r} is not a list of values. Give it one value for each row.")
    return array
