"""Sets a file's constants where the file assigns them, so that whatever it derives from them follows."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from advisor.experiments.constants import unknown_parameter
from advisor.experiments.sources import SourceFile, Sources

SETTER = "__set_constant__"  # called as SETTER(locals(), path, the parameter's name)


@dataclass(frozen=True)
class Site:
    """Where a constant is assigned: its module, and its dotted path there."""

    module: str
    path: str
    plain: bool = True  # written without a call, so worth listing


def find_sites(sources: Sources, names: Iterable[str], parameters: Iterable[str]) -> dict[str, Site]:
    """Refuses a name that nothing assigns. `CONFIG.size` is checked once `CONFIG` exists."""
    known = _assigned(sources, sources.main, frozenset())
    sites = {}
    for name in names:
        holders = [holder for holder in known if f"{name}.".startswith(f"{holder}.")]
        if not holders:
            raise unknown_parameter(name, [*parameters, *(key for key, site in known.items() if site.plain)])
        holder = max(holders, key=len)
        sites[name] = Site(known[holder].module, known[holder].path + name.removeprefix(holder))
    return sites


def with_overrides(file: SourceFile, sites: Mapping[str, Site]) -> ast.Module:
    """The file's syntax tree, with a call of SETTER after each assignment of a constant in `sites`."""
    tree = file.parse()
    for name, site in sites.items():
        if site.module != file.module:
            continue
        for block, statement, scope, target in list(_assignments(tree.body, "")):
            if f"{site.path}.".startswith(f"{scope}{target}."):
                call = ast.parse(f"{SETTER}(locals(), {site.path.removeprefix(scope)!r}, {name!r})").body[0]
                for node in ast.walk(call):
                    ast.copy_location(node, statement)
                block.insert(block.index(statement) + 1, call)
    return tree


def _assigned(sources: Sources, module: str, visiting: frozenset[str]) -> dict[str, Site]:
    """The constants of a module by the names that it knows them by, imported ones included."""
    file = sources.by_module.get(module)
    if file is None or module in visiting:
        return {}
    tree, visiting = file.parse(), visiting | {module}
    known: dict[str, Site] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                known |= _renamed(_assigned(sources, alias.name, visiting), "", alias.asname or alias.name)
        elif isinstance(node, ast.ImportFrom):
            theirs = _assigned(sources, file.origin(node), visiting)
            for alias in node.names:
                local = alias.asname or alias.name
                known |= theirs if local == "*" else _renamed(theirs, alias.name, local)
                known |= _renamed(
                    _assigned(sources, f"{file.origin(node)}.{alias.name}", visiting), "", local
                )
    for _, statement, scope, target in _assignments(tree.body, ""):
        plain = not any(isinstance(node, ast.Call) for node in ast.walk(statement))
        known[scope + target] = Site(module, scope + target, plain and not target.startswith("_"))
    return known


def _renamed(sites: Mapping[str, Site], old: str, new: str) -> dict[str, Site]:
    if not old:
        return {f"{new}.{name}": site for name, site in sites.items()}
    return {new + name[len(old) :]: site for name, site in sites.items() if f"{name}.".startswith(f"{old}.")}


def _assignments(block: list[ast.stmt], scope: str) -> Iterator[tuple[list[ast.stmt], ast.stmt, str, str]]:
    """Each assignment outside functions and loops: its block, itself, its class prefix and its target."""
    for statement in block:
        if isinstance(statement, ast.ClassDef):
            yield from _assignments(statement.body, f"{scope}{statement.name}.")
        elif isinstance(statement, ast.If | ast.With | ast.Try):
            for part in (statement, *getattr(statement, "handlers", ())):
                for field in ("body", "orelse", "finalbody"):
                    yield from _assignments(getattr(part, field, []), scope)
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value is not None:
            # `HOURS = HOURS * 60` builds on the constant, and does not define it.
            read = {_dotted(node) for node in ast.walk(statement.value)}
            for node in ast.walk(statement):
                stored = isinstance(getattr(node, "ctx", None), ast.Store)
                if stored and (target := _dotted(node)) and target not in read:
                    yield block, statement, scope, target


def _dotted(node: ast.AST) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(holder, name) | ast.Subscript(holder, ast.Constant(str(name))) if _dotted(holder):
            return f"{_dotted(holder)}.{name}"
    return ""
