"""Turns whatever a model returns into named numbers."""

import dataclasses
import decimal
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from advisor.errors import AdvisorError
from advisor.space.arrays import Floats

_COMMON = frozenset({float, int, bool, np.float64, np.int64})
_NUMBERS = (numbers.Real, np.bool_, decimal.Decimal)
_NAME_ONE = "Return a number or a dict of numbers, or name an output, as in --output 'wait=mean(waits)'."


def scalar_outputs(raw: Any) -> dict[str, float]:
    """The numbers in the result of one replication. None is a run with no value, or NaN inside a result."""
    kind = type(raw)
    if kind in _COMMON:
        return {"y": float(raw)}
    if kind is dict:
        plain = {
            key: float(value) for key, value in raw.items() if type(value) in _COMMON and type(key) is str
        }
        if plain and len(plain) == len(raw):
            return plain
    outputs = {name: number for name, value in _leaves(raw) if (number := as_number(value)) is not None}
    if not outputs and raw is not None:
        raise _nothing_numeric(raw)
    return outputs


def no_result(runs: int) -> AdvisorError:
    return AdvisorError(
        f"The model returned nothing (None) in each of its first {runs} runs. {_NAME_ONE} If only a few runs "
        "have a value, return NaN from the others, under the same name."
    )


def ignored_fields(raw: Any) -> list[str]:
    """The fields that `scalar_outputs` leaves out, because they are not single numbers."""
    return [name for name, value in _leaves(raw) if as_number(value) is None]


def vector_outputs(raw: Any, n: int) -> dict[str, Floats]:
    """The outputs of a vectorised model, with one value for each of its `n` replications."""
    outputs: dict[str, Floats] = {}
    misfits = []
    for name, value in _vector_leaves(raw, n):
        array = _numeric_array(value)
        if array is None:
            continue
        if array.size == n and (n == 1 or n in array.shape):
            outputs[name] = _finite(name, array.reshape(n))
        else:
            misfits.append(f"{name} has shape {array.shape}" if array.ndim else f"{name} is a single number")
    if misfits and not outputs:
        raise AdvisorError(
            f"A vectorised model must return one value for each of its {n} replications, but "
            f"{' and '.join(misfits)}. Return the values before they are averaged, or a dict of such arrays."
        )
    if not outputs:
        raise _nothing_numeric(raw)
    return outputs


def ignored_vector_fields(raw: Any, n: int) -> list[str]:
    """The fields that `vector_outputs` leaves out."""
    outputs = vector_outputs(raw, n)
    return [name for name, _ in _vector_leaves(raw, n) if name not in outputs]


def stack_outputs(
    runs: Sequence[Mapping[str, float]], names: Iterable[str] | None = None
) -> dict[str, Floats]:
    """A column for each output, by default in order of first appearance. NaN where a run lacks it."""
    if names is None:
        names = dict.fromkeys(name for run in runs for name in run)
    return {name: _finite(name, np.array([run.get(name, math.nan) for run in runs], float)) for name in names}


def result_fields(raw: Any) -> dict[str, Any]:
    """The parts of a result by name, whether or not they are numbers."""
    return dict(_top_fields(_as_record(raw)))


def _fields(value: Any) -> Iterable[tuple[Any, Any]] | None:
    """The named parts of a record, or None if it is not one."""
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return zip(value._fields, value, strict=True)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [(field.name, getattr(value, field.name, None)) for field in dataclasses.fields(value)]
    if hasattr(value, "columns") and hasattr(value, "items"):  # a DataFrame
        return [(name, column.to_numpy()) for name, column in value.items()]
    return None


def _is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 1


def _as_record(raw: Any) -> Any:
    """In one replication's result, a Series' labels are the names of outputs."""
    return dict(raw.items()) if _is_series(raw) else raw


def _leaves(raw: Any) -> Iterator[tuple[str, Any]]:
    return _nested(_top_fields(_as_record(raw)), "")


def _vector_leaves(raw: Any, n: int) -> Iterator[tuple[str, Any]]:
    # A list holds either the replications themselves, or an array for each output.
    if isinstance(raw, list) and raw and np.ndim(raw[0]) == 1 and len(raw[0]) == n != len(raw):
        raw = tuple(raw)
    return _nested(_top_fields(raw), "")


def _top_fields(raw: Any) -> Iterable[tuple[Any, Any]]:
    if raw is None:
        return ()
    fields = _fields(raw)
    if fields is None:
        fields = [(f"y{i}", item) for i, item in enumerate(raw)] if isinstance(raw, tuple) else [("y", raw)]
    return fields


def _nested(fields: Iterable[tuple[Any, Any]], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in fields:
        inner = None if type(value) in _COMMON else _fields(value)
        if inner is None:
            yield f"{prefix}{key}", value
        else:
            yield from _nested(inner, f"{prefix}{key}.")


def as_number(value: Any) -> float | None:
    """None for anything but a single number or a missing value."""
    if isinstance(value, _NUMBERS) and not isinstance(value, np.timedelta64):
        return float(value)
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    if (isinstance(value, np.ndarray) or _is_series(value)) and value.size == 1:
        return as_number(np.asarray(value).flat[0])
    return None


def _numeric_array(value: Any) -> Floats | None:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):  # ragged
        return None
    if array.dtype == object and value is not None:
        items = [as_number(item) for item in array.flat]
        return None if None in items else np.array(items).reshape(array.shape)
    return array.astype(float, copy=False) if array.dtype.kind in "biuf" else None


def _finite(name: str, values: Floats) -> Floats:
    if np.isinf(values).any():
        raise AdvisorError(
            f"The output {name!r} was infinite in a replication, and only finite numbers can be used. Cap "
            "it in the model, as in min(value, 1e6). That changes no probability or quantile below the cap."
        )
    return values


def _nothing_numeric(raw: Any) -> AdvisorError:
    if raw is None:
        return AdvisorError(f"The model returned nothing (None). {_NAME_ONE}")
    fields = ", ".join(ignored_fields(raw)) if _fields(raw) is not None else ""
    found = f"a value of type {type(raw).__name__}" + (f" with {fields}" if fields else "")
    return AdvisorError(f"The model returned {found}, which holds no single number to estimate. {_NAME_ONE}")
