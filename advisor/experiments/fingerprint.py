"""A digest of what an experiment computes, by which a checkpoint recognises its model."""

import dis
import functools
import hashlib
import inspect
import os
import random
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import networkx as nx
import numpy as np
from scipy import stats

from advisor.experiments.experiment import Experiment
from advisor.experiments.loaded import LoadedModel

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, np.generic, type(...))
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
_MUTATORS = frozenset({"append", "appendleft", "extend", "add", "clear", "pop", "update", "setdefault"})
_LIBRARIES = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]) + os.sep)
_ADDRESS = re.compile(r" at 0x\w+")


def fingerprint(experiment: Experiment) -> str:
    """The same in every process. It changes with the model's code, its constants, params and inputs."""
    digest = hashlib.sha256()
    params, inputs = sorted((experiment.params or {}).items()), experiment.inputs or {}
    for token in _Walk().tokens(
        [experiment.model, params, inputs, experiment.vectorized, experiment.steady_state]
    ):
        digest.update(token.encode(errors="backslashreplace") + b"\0")
    return digest.hexdigest()


class _Walk:
    """Spells out a value and all that it depends on, without addresses, paths or the state of generators."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each value, so that its id is not used again

    def tokens(self, root: Any) -> Iterator[str]:
        stack = [root]
        while stack:
            value = stack.pop()
            if isinstance(value, _ATOMS):
                yield repr(value)
            elif id(value) in self._seen:
                yield f"@{self._seen[id(value)][0]}"
            else:
                # Python shares equal tuples as it pleases, and they cannot form a cycle on their own.
                if not isinstance(value, tuple | frozenset):
                    self._seen[id(value)] = len(self._seen), value
                parts = _parts(value)
                yield f"{type(value).__qualname__}/{len(parts)}"
                stack += reversed(parts)


def _parts(value: Any) -> list[Any]:
    match value:
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(_ADDRESS.sub("", repr(item)) for item in value)
        case Mapping():
            return [part for pair in value.items() for part in pair]
        case np.ndarray() if value.dtype != object:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case LoadedModel():
            recipe = value.recipe
            code = [(file.module, file.text) for file in recipe.sources.files] or _installed_code(
                recipe.sources.main
            )
            return [recipe.entry, recipe.outputs, code]
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        case FunctionType():
            return _function_parts(value)
        case MethodType():
            return [value.__func__, value.__self__]
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
        case type():
            return _class_parts(value)
        case ModuleType():
            return [value.__name__]
    return _object_parts(value)


def _object_parts(value: Any) -> list[Any]:
    if isinstance(value, _GENERATORS):
        return []
    if isinstance(value, nx.Graph):
        return [list(value.nodes(data=True)), list(value.edges(data=True))]
    if isinstance(value, stats.rv_continuous | stats.rv_discrete):
        return [type(value), {**value._updated_ctor_param(), "seed": None}]
    if type(value).__module__.startswith("scipy.stats") and hasattr(value, "icdf"):
        return [repr(value)]  # its attributes are mostly caches
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # an open file or a lock, say: its type is all that lasts
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [type(value), *(_without_caches(value, part) for part in reduced[1:])]


def _without_caches(value: Any, part: Any) -> Any:
    if isinstance(part, Iterator):
        return list(part)
    if isinstance(part, dict):
        cached = {
            key for key in part if isinstance(getattr(type(value), str(key), None), functools.cached_property)
        }
        return {key: item for key, item in part.items() if key not in cached}
    return part


def _installed_code(module: str) -> list[Any]:
    with suppress(OSError, TypeError):
        return [module, inspect.getsource(sys.modules[module])]
    return [module]


def _is_library(path: str | None) -> bool:
    return path is None or path.startswith((*_LIBRARIES, "<frozen")) or "-packages" in path


def _class_parts(kind: type) -> list[Any]:
    module = sys.modules.get(kind.__module__)
    if (
        module is not None
        and kind.__module__ != "__main__"
        and _is_library(getattr(module, "__file__", None))
    ):
        return [kind.__module__, kind.__qualname__]
    members = {key: item for key, item in vars(kind).items() if key[:2] != "__" or inspect.isfunction(item)}
    return [kind.__qualname__, kind.__bases__, sorted(members.items())]


def _function_parts(function: FunctionType) -> list[Any]:
    code = function.__code__
    if _is_library(code.co_filename):
        return [function.__module__, function.__qualname__, getattr(function, "__wrapped__", None)]
    steps = list(_instructions(code))
    names = {step.argval for step in steps if isinstance(step.argval, str)}
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    values = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    for name, module in list(values.items()):
        if inspect.ismodule(module) and not _is_library(getattr(module, "__file__", None)):
            values |= {f"{name}.{key}": item for key, item in vars(module).items() if key in names}
    state = _written(steps)
    fixed = sorted(item for item in values.items() if item[0] not in state)
    return [code, function.__defaults__, function.__kwdefaults__, fixed]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _written(steps: list[dis.Instruction]) -> set[str]:
    """Outer variables that the code changes, such as a list of results: its state, not its settings."""

    def start(step: dis.Instruction) -> Any:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    changes = {
        start(step)
        for step in steps
        if step.opname == "STORE_SUBSCR"
        or (step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _MUTATORS)
    }
    return {
        step.argval
        for step in steps
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF")
        or (step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and start(step) in changes)
    }
