"""Outputs that the user names, as in `--output 'wait=mean(waits)'`."""

import ast
import builtins
import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from advisor.errors import AdvisorError
from advisor.experiments.objects import attribute_names
from advisor.experiments.outputs import as_number, result_fields

_NAMED = re.compile(r"\s*([^=()\[\]<>!]+?)\s*=(?!=)(.*)", re.DOTALL)
_ABSENT = object()


def _summary(function: Callable[..., Any], least: int = 1) -> Callable[..., Any]:
    """Applies to any collection. With too few values, such as the mean of nothing, it is NaN."""

    def summarise(values: Any, *arguments: Any) -> Any:
        array = _array(values)
        return float(function(array, *arguments)) if array.size >= least else math.nan

    return summarise


def _array(values: Any) -> Any:
    values = values.values() if isinstance(values, Mapping) else values
    return np.asarray(
        values if hasattr(values, "__array__") or not np.iterable(values) else list(values), float
    )


def _extreme(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: _summary(function)(values[0] if len(values) == 1 else values)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "mean": _summary(np.mean),
    "median": _summary(np.median),
    "sum": _summary(np.sum, least=0),
    "min": _extreme(np.min),
    "max": _extreme(np.max),
    "std": _summary(lambda values: np.std(values, ddof=1), least=2),
    "var": _summary(lambda values: np.var(values, ddof=1), least=2),
    "quantile": _summary(np.quantile),
    "percentile": _summary(np.percentile),
    "first": _summary(lambda values: values[0]),
    "last": _summary(lambda values: values[-1]),
    "len": len,
    "abs": abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
}


def _member(holder: Any, name: str) -> Any:
    return holder[name] if isinstance(holder, Mapping) and name in holder else getattr(holder, name)


class _Rewriter(ast.NodeTransformer):
    """Lets `a.b` reach into a dict, and keeps `mean(…)` apart from a variable named `mean`."""

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Call(
            ast.Name("__member", ast.Load()), [self.visit(node.value), ast.Constant(node.attr)], []
        )

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name) and node.func.id in _FUNCTIONS:
            node.func.id = f"__{node.func.id}"
        return self.generic_visit(node)


_HELPERS = {f"__{name}": function for name, function in {**_FUNCTIONS, "member": _member}.items()}
_LAST_RESORT = {**vars(builtins), "np": np, "math": math}


def free_names(tree: ast.AST) -> list[str]:
    """The names that an expression reads and does not bind for itself."""
    nodes = list(ast.walk(tree))
    bound = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    bound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return list(
        dict.fromkeys(node.id for node in nodes if isinstance(node, ast.Name) and node.id not in bound)
    )


class Output:
    """`name=expression`, or an expression that is its own name."""

    def __init__(self, text: str) -> None:
        match = _NAMED.fullmatch(text)
        self.name, self._expression = (match[1], match[2].strip()) if match else (text.strip(), text.strip())
        # A key such as "mean wait" is a name, though not one of Python's.
        is_key = re.fullmatch(r"[^\W\d]\w*( \w+)*", self._expression)
        try:
            tree = ast.parse(self._expression, mode="eval")
        except SyntaxError:
            if not is_key:
                raise AdvisorError(
                    f"The output {text!r} cannot be read. Write it as in wait=mean(waits)."
                ) from None
            self._code, self.reads = compile("None", "<output>", "eval"), [self._expression]
            return
        tree = ast.fix_missing_locations(_Rewriter().visit(tree))
        self._code = compile(tree, "<output>", "eval")
        self.reads = [name for name in free_names(tree) if name not in _HELPERS]

    def evaluate(self, holders: Sequence[Any]) -> Any:
        """Each name comes from the first of `holders` that has it."""
        value = _look_up(self._expression, holders)
        if value is not _ABSENT:
            return value
        values = {name: self._require(name, holders) for name in self.reads}
        try:
            return eval(self._code, {**_HELPERS, **values})
        except ZeroDivisionError:  # sum(waits) / len(waits), in a run with no waits
            return math.nan
        except Exception as error:
            raise AdvisorError(
                f"The output {self._expression!r} could not be worked out: {type(error).__name__}: {error}. "
                f"Correct it. The model leaves: {list_variables(holders)}."
            ) from None

    def _require(self, name: str, holders: Sequence[Any]) -> Any:
        value = _look_up(name, [*holders, _LAST_RESORT])
        if value is _ABSENT:
            raise AdvisorError(
                f"The output {self.name!r} needs {name!r}, which the model does not leave behind. It leaves: "
                f"{list_variables(holders)}. The functions are: {', '.join(_FUNCTIONS)}."
            )
        return value


class Selection:
    """Takes the named outputs from what a run returned, from its object, or from its file's globals."""

    def __init__(self, texts: Sequence[str], vectorized: bool) -> None:
        self.outputs = [Output(text) for text in texts]
        self._vectorized = vectorized
        names = [output.name for output in self.outputs]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise AdvisorError(f"Two outputs are named {repeated[0]!r}. Give each its own name.")

    def __call__(self, returned: Any, instance: Any, namespace: Mapping[str, Any]) -> Any:
        if inspect.isgenerator(returned):
            return (self(observation, instance, namespace) for observation in returned)
        holders = [result_fields(returned), returned, instance, namespace]
        if returned is not None:
            holders.insert(3, {"result": returned})
        return {output.name: self._checked(output, output.evaluate(holders)) for output in self.outputs}

    def _checked(self, output: Output, value: Any) -> Any:
        number = value if self._vectorized else as_number(value)
        if number is None:
            raise AdvisorError(
                f"The output {output.name!r} is a {type(value).__name__}, not one number for each run. "
                "Summarise it with mean, sum, max or last, as in wait=mean(waits)."
            )
        return number


def list_variables(holders: Sequence[Any]) -> str:
    names = []
    for holder in holders:
        members = holder if isinstance(holder, Mapping) else dict.fromkeys(attribute_names(holder))
        names += [
            str(name) for name, value in members.items() if not (callable(value) or inspect.ismodule(value))
        ]
    return ", ".join(name for name in dict.fromkeys(names) if not name.startswith("_")) or "nothing"


def _look_up(name: str, holders: Sequence[Any]) -> Any:
    for holder in holders:
        value = holder.get(name, _ABSENT) if isinstance(holder, Mapping) else getattr(holder, name, _ABSENT)
        if value is not _ABSENT:
            return value
    return _ABSENT
