"""Finds state that one run hands on to the next, even if a replay happens to give the same result."""

import dis
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

from advisor.capture.reach import is_foreign, reachable

_NAMING = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_ATTR", "LOAD_CONST")
_WRITING = ("append", "appendleft", "extend", "clear")


def differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """The paths at which two views of the lasting state differ."""
    return [path for path, value in before.items() if after.get(path, value) != value]


def lists_read_back(roots: dict[str, Any], paths: Sequence[str]) -> list[str]:
    """Those of the paths that hold a list which the model's code does more with than add to it."""
    places = list(reachable(roots))
    lists = [x.path for x in places if x.path in paths and type(x.value) in (list, deque)]
    functions = {x.value for x in places if type(x.value) is FunctionType and _is_the_models(x.value)}
    names = {path.rpartition(".")[2] for path in lists}
    read = {name for function in functions if names for name in _names_read(function.__code__, names)}
    return [path for path in dict.fromkeys(lists) if path.rpartition(".")[2] in read]


def _is_the_models(function: FunctionType) -> bool:
    return not is_foreign(function.__module__) and not str(function.__module__).startswith("advisor.")


def _names_read(code: CodeType, names: set[str]) -> Iterator[str]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "BINARY_SUBSCR"]
    for step, following in pairwise(steps):
        named = step.opname in _NAMING and type(step.argval) is str and step.argval in names
        if named and following.argval not in (*_WRITING, -1):  # the last item is the run's own
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_read(constant, names)
