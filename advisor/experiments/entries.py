"""The ways into a file: a name, a call, or the whole script. Each runs one replication."""

import ast
import builtins
import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.objects import ClassRun, is_runnable_class
from advisor.experiments.outline import Outline
from advisor.experiments.program import Program
from advisor.experiments.selection import free_names, list_variables
from advisor.experiments.sources import Sources

Outcome = tuple[Any, Any, Mapping[str, Any]]  # what a run returned, its object if any, and its globals
_SUPPLIED = ("seed", "rng")


@dataclass(frozen=True)
class Entry:
    run: Callable[..., Outcome]
    signature: inspect.Signature
    target: Any = None  # the user's own function or class, if the entry is one


def is_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def find_name(namespace: Mapping[str, Any], name: str, title: str) -> Any:
    first, *rest = name.split(".")
    if first not in namespace:
        raise AdvisorError(f"{title} has nothing named {first!r}. {_offers(namespace)}")
    found = namespace[first]
    for part in rest:
        if not hasattr(found, part):
            members = ", ".join(member for member in dir(found) if not member.startswith("_"))
            raise AdvisorError(
                f"{title} has nothing named {name!r}. In place of {part!r} there are: {members}."
            )
        found = getattr(found, part)
    return found


def named_entry(namespace: Mapping[str, Any], name: str, title: str) -> Entry:
    target = find_name(namespace, name, title)
    if is_runnable_class(target):
        runner = ClassRun(target)
        return Entry(
            lambda **arguments: (*runner.run(**arguments), namespace), inspect.signature(runner), target
        )
    if not callable(target):
        raise AdvisorError(
            f"{name!r} in {title} is a {type(target).__name__}, which cannot be run. {_offers(namespace)} "
            f"If it is the script's result, give the file alone with --output {name}."
        )
    return Entry(
        lambda **arguments: (target(**arguments), None, namespace), inspect.signature(target), target
    )


def call_entry(namespace: dict[str, Any], text: str, title: str) -> Entry:
    """Names that the file does not define become parameters, as do `seed` and `rng`."""
    try:
        call = ast.parse(text, mode="eval").body
    except SyntaxError:
        raise AdvisorError(
            f"{text!r} is neither a name nor a call. Write it as in {title}:model or "
            f"'{title}:Model(seed).run()'."
        ) from None
    for node in ast.walk(call):
        if (
            isinstance(node, ast.Call)
            and isinstance(node.func, ast.Name)
            and not hasattr(builtins, node.func.id)
        ):
            find_name(namespace, node.func.id, title)
    defined = {*namespace, *vars(builtins)}.difference(_SUPPLIED)
    parameters = ", ".join(name for name in free_names(call) if name not in defined)
    body = f"({ast.unparse(call)}), None"
    if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
        call.func.value = ast.NamedExpr(ast.Name("_object", ast.Store()), call.func.value)
        body = f"({ast.unparse(call)}), _object"
    function = eval(compile(f"lambda {parameters}: ({body})", f"<{text}>", "eval"), namespace)
    return Entry(lambda **arguments: (*function(**arguments), namespace), inspect.signature(function))


def script_entry(program: Program, sources: Sources, selected: bool) -> Entry:
    """Unless outputs are `selected`, a script returns the numbers that it prints, or else all it computes."""
    outline = Outline(sources.files[0])
    choices = outline.results()

    def run() -> Outcome:
        variables = program.run_main()
        if selected:
            return None, None, variables
        for names in choices:
            if found := {
                name: variables[name] for name in names if isinstance(variables.get(name), numbers.Real)
            }:
                return found, None, variables
        functions = f" Or name the model, as in {sources.title}:NAME, from: {', '.join(outline.definitions)}."
        raise AdvisorError(
            f"{sources.title} ran as a script, and left no number to estimate. Name one, as in --output "
            f"'wait=mean(waits)'. It leaves: {list_variables([variables])}."
            + (functions if outline.definitions else "")
        )

    return Entry(run, inspect.Signature())


def _offers(namespace: Mapping[str, Any]) -> str:
    names = [
        name
        for name, value in namespace.items()
        if not name.startswith("_")
        and (
            (callable(value) and getattr(value, "__module__", None) == namespace["__name__"])
            or type(value).__module__.startswith("advisor.")
        )
    ]
    return f"It defines: {', '.join(names)}." if names else "It defines no function or class."
