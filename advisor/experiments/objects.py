"""Models that are classes, and results that are left in an object's attributes."""

import dis
import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Any

from advisor.errors import AdvisorError


def is_runnable_class(model: Any) -> bool:
    return inspect.isclass(model) and callable(getattr(model, "run", None))


class ClassRun:
    """`Model(…).run(…)` as one function, whose parameters are those of both."""

    def __init__(self, model: Any) -> None:
        self.__wrapped__ = model
        building = inspect.signature(model).parameters.values()
        _, *running = inspect.signature(model.run).parameters.values()
        self._building = {item.name for item in building}
        self._running = {item.name for item in running}
        merged = {
            item.name: item if item.kind is item.VAR_KEYWORD else item.replace(kind=item.KEYWORD_ONLY)
            for item in (*(item for item in running if item.kind is not item.VAR_KEYWORD), *building)
            if item.kind is not item.VAR_POSITIONAL
        }
        self.__signature__ = inspect.Signature(list(merged.values()))

    def __call__(self, /, **arguments: Any) -> Any:
        return result_of(*self.run(**arguments))

    def run(self, /, **arguments: Any) -> tuple[Any, Any]:
        """What `run` returned, and the object."""
        instance = self.__wrapped__(
            **{
                key: value
                for key, value in arguments.items()
                if key in self._building or key not in self._running
            }
        )
        return instance.run(
            **{key: value for key, value in arguments.items() if key in self._running}
        ), instance


def result_of(returned: Any, instance: Any) -> Any:
    """What a run returned or, failing that, the numbers that it left in an object."""
    if returned is not None:
        kind: type = type(returned)
        return _numeric_attributes(returned) if _is_bare(kind) else returned
    return None if instance is None else _numeric_attributes(instance)


def attribute_names(instance: Any) -> list[str]:
    names = [*getattr(instance, "__dict__", ()), *getattr(instance, "__slots__", ())]
    return [name for name in names if not name.startswith("_")]


@functools.lru_cache(maxsize=256)
def _is_bare(kind: type) -> bool:
    """Whether instances are plain objects: not numbers, containers, iterators or dataclasses."""
    return not any(hasattr(kind, mark) for mark in ("__float__", "__iter__", "__dataclass_fields__"))


def _numeric_attributes(instance: Any) -> dict[str, Any]:
    kind: type = type(instance)
    settings, changing = _roles(kind)
    names = [name for name in attribute_names(instance) if name in changing or name not in settings]
    # The first output steers the sampling, so those that a run assigns come first.
    values = {
        name: getattr(instance, name, None) for name in sorted(names, key=lambda name: name not in changing)
    }
    outputs = {name: value for name, value in values.items() if isinstance(value, numbers.Real)}
    if not outputs:
        raise AdvisorError(
            f"The run left no number in its {kind.__name__} object. Name an output, as in --output "
            f"'wait=mean(waits)'. Its attributes are: {', '.join(attribute_names(instance)) or 'none'}."
        )
    return outputs


@functools.lru_cache(maxsize=256)
def _roles(kind: type) -> tuple[frozenset[str], frozenset[str]]:
    """The names of a class's settings, and of the attributes that its other methods assign."""
    methods: dict[str, Callable[..., Any]] = dict(inspect.getmembers(kind, inspect.isfunction))
    settings = inspect.signature(methods.pop("__init__")).parameters if "__init__" in methods else ()
    steps = [step for method in methods.values() for step in dis.get_instructions(method)]
    changing = frozenset(step.argval for step in steps if step.opname == "STORE_ATTR")
    # A class with nothing to run is a record, and what it was given is the result.
    return frozenset(settings if "run" in methods or changing else ()), changing
