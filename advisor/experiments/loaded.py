"""A model in a user's file. It is pickled as its source text, so a worker needs no access to the file."""

import functools
import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cloudpickle

from advisor.errors import AdvisorError
from advisor.experiments.entries import Entry, call_entry, is_name, named_entry, script_entry
from advisor.experiments.objects import result_of
from advisor.experiments.overrides import Site, find_sites
from advisor.experiments.program import Program
from advisor.experiments.selection import Selection
from advisor.experiments.silence import SILENCE
from advisor.experiments.sources import Sources


@dataclass(frozen=True)
class Recipe:
    """All that is needed to load a model again."""

    sources: Sources
    entry: str  # a name or a call; empty for the whole script
    outputs: tuple[str, ...] = ()
    vectorized: bool = False
    quiet: bool = True
    constants: tuple[
        tuple[str, Site, bytes], ...
    ] = ()  # the values are pickled, so that they can be compared


class LoadedModel:
    """Looks and is called like the function in the file."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.__name__ = recipe.entry or recipe.sources.title
        self._program = _program(recipe.sources, recipe.constants)
        self._selection = Selection(recipe.outputs, recipe.vectorized) if recipe.outputs else None

    def __call__(self, /, *positional: Any, **arguments: Any) -> Any:
        if positional:
            arguments.update(zip(self.__signature__.parameters, positional, strict=False))
        returned, instance, namespace = self._entry.run(**arguments)
        if self._selection is None:
            return result_of(returned, instance)
        return self._selection(returned, instance, namespace)

    @property
    def __signature__(self) -> inspect.Signature:
        return self._entry.signature

    @property
    def __wrapped__(self) -> Any:
        if self._entry.target is None:
            raise AttributeError("__wrapped__")
        return self._entry.target

    @property
    def namespace(self) -> dict[str, Any]:
        """The file's globals. A script has none between its runs."""
        return import_file(self.recipe) if self.recipe.entry else {}

    def load(self) -> "LoadedModel":
        """Imports the file now, so that nothing it draws on import is taken for part of a replication."""
        inspect.signature(self)
        return self

    def visible(self) -> AbstractContextManager[None]:
        return self._program.visible() if self.recipe.entry else nullcontext()

    def with_constants(self, constants: Mapping[str, Any]) -> "LoadedModel":
        """The model that the file would define if it assigned these values."""
        sites = find_sites(self.recipe.sources, constants, self.__signature__.parameters)
        fixed = tuple((name, sites[name], cloudpickle.dumps(value)) for name, value in constants.items())
        return LoadedModel(replace(self.recipe, constants=fixed)).load()

    @cached_property
    def _entry(self) -> Entry:
        recipe = self.recipe
        if not recipe.entry:
            return script_entry(self._program, recipe.sources, bool(recipe.outputs))
        build = named_entry if is_name(recipe.entry) else call_entry
        return build(self.namespace, recipe.entry, recipe.sources.title)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.recipe,)

    def __repr__(self) -> str:
        return f"<model {self.recipe.sources.title}{':' * bool(self.recipe.entry)}{self.recipe.entry}>"


def import_file(recipe: Recipe) -> dict[str, Any]:
    """The globals of the recipe's file, which is imported once in a process."""
    with SILENCE if recipe.quiet else nullcontext():
        return vars(_program(recipe.sources, recipe.constants).import_main())


@functools.cache
def _program(sources: Sources, constants: tuple[tuple[str, Site, bytes], ...]) -> Program:
    values = {name: cloudpickle.loads(value) for name, _, value in constants}
    return Program(sources, values, {name: site for name, site, _ in constants})


def _unpickle(recipe: Recipe) -> LoadedModel:
    model = LoadedModel(recipe)
    # An error here would kill the worker. It comes up again when the model is called, and is reported then.
    with suppress(AdvisorError):
        model.load()
    return model
