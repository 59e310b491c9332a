"""Reads the source around a draw: what it is assigned to, and what a comparison with it decides."""

import ast
import inspect
import linecache
import tokenize
import warnings
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from advisor.capture.frames import Site

_ANONYMOUS = frozenset({"self", "cls", "random", "rng", "np", "numpy", "stats", "env", "math"})
_SCHEDULING = frozenset({"timeout", "hold", "process", "schedule"})  # these return an event, not a number
_CONTAINERS = frozenset({"Series", "DataFrame", "Decimal", "Fraction"})


class Usage(NamedTuple):
    """What the source says about one call. Each name is empty if there is none."""

    target: str = ""  # the variable, key or list that receives its value
    holder: str = ""  # `service` in `self.service.sample()`
    argument: str = ""  # the first name among its arguments
    returned: bool = False
    role: str = ""  # what it is passed to, or the branch that it decides


class Outcome(NamedTuple):
    """A branch that sets a variable to a constant, or returns one."""

    variable: str
    value: str


def usage_at(site: Site) -> Usage:
    chain = _chain(site, ast.Call)
    if not chain:
        return Usage()
    call = chain[0]
    assert isinstance(call, ast.Call)
    holder = _name(call.func.value) if isinstance(call.func, ast.Attribute) else ""
    nodes = [node for given in (*call.args, *call.keywords) for node in ast.walk(given)]
    argument = next(filter(None, map(_name, nodes)), "")
    returned = any(isinstance(node, ast.Return | ast.Lambda) for node in chain)
    target = _target(chain)
    returned = returned or _is_returned(site, target)  # as in `x = draw(); check(x); return x`
    return Usage(target, holder, argument, returned, _role(chain))


def outcome_at(site: Site, truth: bool) -> Outcome | None:
    """What happens when the comparison at `site` has this result."""
    chain = _chain(site, ast.Compare)
    if (
        len(chain) < 2
        or not isinstance(choice := chain[1], ast.If | ast.IfExp)
        or choice.test is not chain[0]
    ):
        return None
    branch = choice.body if truth else choice.orelse
    if isinstance(branch, ast.expr):
        return _outcome(_target(chain[1:]), branch)
    first = branch[0] if branch else _following(choice, chain[2]) if not truth else None
    if isinstance(first, ast.Assign):
        return _outcome(_name(first.targets[0]), first.value)
    return _outcome("", first.value) if isinstance(first, ast.Return) else None


def _is_returned(site: Site, variable: str) -> bool:
    nodes = () if site.function.endswith(">") or not variable else _tree(site)[0]
    return any(isinstance(node, ast.Return) and getattr(node.value, "id", "") == variable for node in nodes)


def _following(choice: ast.AST, parent: ast.AST) -> ast.stmt | None:
    """The return that comes after an `if` that itself returns."""
    body = getattr(parent, "body", [])
    if isinstance(choice, ast.If) and isinstance(choice.body[-1], ast.Return) and choice in body[:-1]:
        after = body[body.index(choice) + 1]
        return after if isinstance(after, ast.Return) else None
    return None


def _outcome(variable: str, value: ast.expr | None) -> Outcome | None:
    return Outcome(variable, str(value.value)) if isinstance(value, ast.Constant) else None


def _target(chain: list[ast.AST]) -> str:
    for inner, node in pairwise(chain):
        if isinstance(node, ast.Assign):
            target = node.targets[0]
            if isinstance(target, ast.Tuple) and isinstance(inner, ast.Tuple):
                own = [at for at, item in enumerate(inner.elts) if item in chain and at < len(target.elts)]
                return _name(target.elts[own[0]]) if own else ""
            return _name(target)
        if isinstance(node, ast.AnnAssign | ast.NamedExpr):
            return _name(node.target)
        if isinstance(node, ast.Dict) and inner in node.values:
            key = node.keys[node.values.index(inner)]
            if isinstance(key, ast.Constant) and isinstance(key.value, str):
                return key.value
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "append":
            return _name(node.func.value)
        if isinstance(node, ast.Lambda | ast.Yield | ast.YieldFrom | ast.Await):
            break
        if isinstance(node, ast.Call) and inner is not node.func and _makes_an_object(node):
            named = isinstance(inner, ast.keyword) and _name(node.func) not in _SCHEDULING
            return getattr(inner, "arg", None) or "" if named else ""
    return ""


def _makes_an_object(call: ast.Call) -> bool:
    """Whether its result is an event or an entity, where that of `max` or `round` still is the draw."""
    name = _name(call.func)
    return name in _SCHEDULING or (name[:1].isupper() and name not in _CONTAINERS)


def _role(chain: list[ast.AST]) -> str:
    for inner, node in pairwise(chain):
        if isinstance(node, ast.If) and inner is node.test:
            return _subject(node.body[0]) or "branch"
        if isinstance(node, ast.Call) and inner is not node.func and _makes_an_object(node):
            return _name(node.func)
    return ""


def _subject(statement: ast.stmt) -> str:
    """What a branch begins by counting, setting, asking for or calling."""
    if isinstance(statement, ast.AugAssign):
        return _name(statement.target)
    if isinstance(statement, ast.Assign):
        return _name(statement.targets[0])
    calls = (node for node in ast.walk(statement) if isinstance(node, ast.Call))
    for call in calls if isinstance(statement, ast.With | ast.Expr) else ():
        name = _name(call.func.value) if isinstance(call.func, ast.Attribute) else ""
        if (name := name or _name(call.func)) not in {*_SCHEDULING, "print"}:
            return name
    return ""


def _name(node: ast.AST) -> str:
    if isinstance(node, ast.Subscript):
        key = node.slice
        return (
            key.value if isinstance(key, ast.Constant) and isinstance(key.value, str) else _name(node.value)
        )
    name = node.attr if isinstance(node, ast.Attribute) else node.id if isinstance(node, ast.Name) else ""
    return "" if name in _ANONYMOUS else name.strip("_")


def _chain(site: Site, kind: type) -> list[ast.AST]:
    """The node of this kind at a site, and its ancestors up to the first above its statement."""
    parents, shift = _tree(site)
    _, last, _, right = site.span
    found = [
        node
        for node in parents
        if isinstance(node, kind)
        and isinstance(node, ast.expr)
        and (node.end_lineno, node.end_col_offset) == (last - shift, right)
    ]
    chain = found[-1:]
    while chain and chain[-1] in parents and not any(isinstance(node, ast.stmt) for node in chain[:-1]):
        chain.append(parents[chain[-1]])  # type: ignore[arg-type]
    return list(chain)


def _tree(site: Site) -> tuple[dict[ast.AST, ast.AST], int]:
    whole = site.function.endswith(">")  # a module, a lambda or a comprehension
    return _parse(tuple(linecache.getlines(site.path)), 1 if whole else site.start, whole)


@lru_cache(maxsize=32)
def _parse(lines: tuple[str, ...], start: int, whole: bool) -> tuple[dict[ast.AST, ast.AST], int]:
    """Each node's parent, and what to add to its line number. Only one function of a large file is parsed."""
    try:
        block = lines if whole else inspect.getblock(list(lines[start - 1 :]))
        indented = bool(block) and block[0][:1] in " \t" and not whole
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse("if 1:\n" * indented + "".join(block))
    except (SyntaxError, ValueError, IndexError, tokenize.TokenError):
        return {}, 0
    return {
        child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)
    }, start - 1 - indented
