"""Reads from a file's syntax what its model is, without running it."""

import ast
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from advisor.experiments.sources import SourceFile

_Definition = ast.FunctionDef | ast.ClassDef
_LOOPS = (ast.For, ast.While, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_MODEL_WORD = re.compile(r"(^|_)(model|sim|simulat\w+|run|replicat\w+|trial|experiment)($|_)", re.IGNORECASE)


class Outline:
    """A file's top-level definitions, and the rest of it: the script."""

    def __init__(self, file: SourceFile) -> None:
        body = file.parse().body
        self._stem = Path(file.path).stem
        self._nodes = [node for statement in body for node in ast.walk(statement)]
        self._definitions = [node for node in body if isinstance(node, _Definition)]
        self._script = [node for node in body if not isinstance(node, _Definition)]

    @property
    def imports_advisor(self) -> bool:
        modules = [node.module or "" for node in self._nodes if isinstance(node, ast.ImportFrom)]
        modules += [
            alias.name for node in self._nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        return any(module.partition(".")[0] == "advisor" for module in modules)

    @property
    def definitions(self) -> list[str]:
        return [node.name for node in self._definitions if not node.name.startswith("_")]

    @property
    def acts(self) -> bool:
        """Whether running the file does more than define things."""
        return any(isinstance(node, ast.Call) for node in _own_nodes(self._script))

    def variables(self) -> list[str]:
        """What the script assigns, once for each assignment."""
        shared = [name for node in self._nodes if isinstance(node, ast.Global) for name in node.names]
        return _names(_own_nodes(self._script), ast.Store) + shared

    def results(self) -> list[list[str]]:
        """Variables that may hold the script's answer: those that it prints, and all that it computes."""
        assigned, fixed = Counter(self.variables()), set[str]()
        for node in _own_nodes(self._script):
            if isinstance(node, ast.For | ast.comprehension):
                fixed.update(_names(ast.walk(node.target), ast.Store))
        for statement in _own_nodes(self._script, _LOOPS):
            if isinstance(statement, ast.Assign | ast.AnnAssign) and _is_fixed(statement.value, fixed):
                fixed.update(name for name in _names(ast.walk(statement), ast.Store) if assigned[name] == 1)
        computed = [name for name in reversed(self.variables()) if name not in fixed and name[0] != "_"]
        prints = [
            node
            for node in _own_nodes(self._script, _LOOPS)
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "print"
        ]
        printed = [name for name in _names(_own_nodes(prints), ast.Load) if name in computed]
        return [list(dict.fromkeys(printed)), list(dict.fromkeys(computed))]

    def obvious_model(self, given: Collection[str], steady_state: bool) -> str | None:
        """The one definition that runs a replication with the arguments `given`, if there is no doubt."""
        able = [node for node in self._definitions if self._can_run(node, given, steady_state)]
        outermost = [node.name for node in able if not self._is_part(node)]
        for names in (
            [node.name for node in able if node.name == self._stem],
            [name for name in outermost if name != "main" and _MODEL_WORD.search(name)],
            [name for name in outermost if name != "main"],
            outermost,
        ):
            if names:
                return names[0] if len(names) == 1 else None
        return None

    def _can_run(self, node: _Definition, given: Collection[str], steady_state: bool) -> bool:
        used = node.name in _names(_own_nodes(self._script), ast.Load)
        if node.name.startswith("_"):
            return False
        if isinstance(node, ast.ClassDef):
            # Where the file builds the object itself, it may do more than call run().
            has_run = any(isinstance(item, ast.FunctionDef) and item.name == "run" for item in node.body)
            return has_run and not used and not self._users(node)
        own = list(_own_nodes(node.body))
        yields = any(isinstance(item, ast.Yield | ast.YieldFrom) for item in own)
        returns = any(isinstance(item, ast.Return) and item.value is not None for item in own)
        ready = set(_required(node.args)) <= set(given) or not (used or self._users(node))
        return ready and (yields if steady_state else returns and not yields)

    def _users(self, node: _Definition) -> set[str]:
        others = [other for other in self._definitions if other is not node]
        return {other.name for other in others if node.name in _names(ast.walk(other), ast.Load)}

    def _is_part(self, node: _Definition) -> bool:
        """Whether something else builds on it. A loop over `demand()` may be the model itself."""
        if self._users(node) - {"main"}:
            return True
        unguarded = [statement for statement in self._script if not _is_main_guard(statement)]
        loops = [item for item in _own_nodes(unguarded) if isinstance(item, _LOOPS)]
        return node.name in _names(_own_nodes(loops), ast.Load) and not _MODEL_WORD.search(node.name)


def _own_nodes(roots: Iterable[ast.AST], skip: tuple[type, ...] = ()) -> Iterator[ast.AST]:
    """All nodes in the order written, but not those inside functions, classes or `skip`."""
    for node in roots:
        if not isinstance(node, (ast.FunctionDef, ast.ClassDef, ast.Lambda, *skip)):
            yield node
            yield from _own_nodes(ast.iter_child_nodes(node), skip)


def _names(nodes: Iterable[ast.AST], context: type) -> list[str]:
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, context)]


def _is_fixed(value: ast.expr | None, fixed: set[str]) -> bool:
    return value is None or (fixed.issuperset(_names(ast.walk(value), ast.Load)) and not _is_container(value))


def _is_container(value: ast.expr) -> bool:
    return isinstance(value, ast.List | ast.Dict | ast.Set)  # the run may fill it


def _is_main_guard(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and "__name__" in _names(ast.walk(statement.test), ast.Load)


def _required(arguments: ast.arguments) -> list[str]:
    positional = [*arguments.posonlyargs, *arguments.args]
    keywords = [
        item for item, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True) if not default
    ]
    return [item.arg for item in (*positional[: len(positional) - len(arguments.defaults)], *keywords)]
