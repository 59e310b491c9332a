"""Runs a user's files from their text, apart from every other module in the process."""

import builtins
import copy
import importlib
import linecache
import os
import random
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from advisor.errors import AdvisorError, ModelError
from advisor.experiments.constants import set_constant
from advisor.experiments.overrides import SETTER, Site, with_overrides
from advisor.experiments.sources import SourceFile, Sources, absolute_name


class Program:
    """The modules of `sources`, with constants set. Their imports find one another first."""

    def __init__(self, sources: Sources, constants: Mapping[str, Any], sites: Mapping[str, Site]) -> None:
        self._sources, self._files = sources, sources.by_module
        self._constants, self._sites = constants, sites
        self._code: dict[str, CodeType] = {}
        self._builtins = {**vars(builtins), "__import__": self._import, "input": _no_input, SETTER: self._set}
        self.modules: dict[str, ModuleType] = {}

    def import_main(self) -> ModuleType:
        if self._sources.main not in self.modules:
            try:
                with _fixed_seeds():
                    self._module(self._sources.main)
            except AdvisorError:
                raise
            except (Exception, SystemExit) as error:
                raise self._failure(error) from None
        return self.modules[self._sources.main]

    def run_main(self) -> dict[str, Any]:
        """Runs everything afresh, as `python file.py` would, and returns the script's globals."""
        self.modules = {}
        file, path = self._files[self._sources.main], sys.path[:]
        script = self._new_module(file, "__main__")
        try:
            with _figures_discarded():
                self._execute(file, script)
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"The script stopped with sys.exit({stop.code!r}).") from stop
        finally:
            sys.path[:] = path
        return vars(script)

    @contextmanager
    def visible(self) -> Iterator[None]:
        """Lends the modules to `sys.modules`, where dataclasses and pickle look for them."""
        lent = [name for name in self.modules if name not in sys.modules]
        sys.modules.update({name: self.modules[name] for name in lent})
        try:
            yield
        finally:
            for name in lent:
                sys.modules.pop(name, None)

    def _module(self, name: str) -> ModuleType:
        parent, _, child = name.rpartition(".")
        if name not in self._files:
            self.modules[name] = importlib.import_module(name)
        package = self._module(parent) if parent in self._files else None
        if name not in self.modules:
            module = self.modules[name] = self._new_module(self._files[name], name)
            try:
                self._execute(self._files[name], module)
            except BaseException:
                del self.modules[name]
                raise
            if package is not None:
                setattr(package, child, module)
        return self.modules[name]

    def _new_module(self, file: SourceFile, name: str) -> ModuleType:
        module = ModuleType(name)
        vars(module).update(__file__=file.path, __package__=file.package, __builtins__=self._builtins)
        if file.package == file.module:
            module.__path__ = [str(Path(file.path).parent)]
        return module

    def _execute(self, file: SourceFile, module: ModuleType) -> None:
        if file.module not in self._code:
            # Tracebacks and the names of inputs come from these lines, also where the file does not exist.
            linecache.cache[file.path] = len(file.text), None, file.text.splitlines(keepends=True), file.path
            tree = with_overrides(file, self._sites)
            self._code[file.module] = compile(tree, file.path, "exec", dont_inherit=True)
        with self.visible(), _as_command(self._files[self._sources.main].path):
            exec(self._code[file.module], vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> ModuleType:
        full = absolute_name(name, level, globals["__package__"] if level else "")
        if full not in self._files:
            with self.visible():
                return builtins.__import__(name, globals, locals, fromlist, level)
        module = self._module(full)
        for item in fromlist or ():
            if f"{full}.{item}" in self._files and not hasattr(module, item):
                setattr(module, item, self._module(f"{full}.{item}"))
        return module if fromlist else self._module(full.partition(".")[0])

    def _set(self, namespace: dict[str, Any], path: str, name: str) -> None:
        set_constant(namespace, path, copy.deepcopy(self._constants[name]))

    def _failure(self, error: BaseException) -> AdvisorError:
        main = self._sources.main
        if isinstance(error, ModuleNotFoundError) and f"{main}.".startswith(f"{error.name}."):
            return AdvisorError(
                f"There is no module named {main!r}. Install it, run from the folder that holds it, or give "
                "the path of a file, as in model.py:name."
            )
        report = traceback.TracebackException.from_exception(error)
        ours = (str(Path(__file__).parent), str(Path(importlib.__file__).parent), "<frozen importlib")
        report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
        message = f"{self._sources.title} failed while it was loaded: {type(error).__name__}: {error}"
        return ModelError(message, "".join(report.format()))


def _no_input(prompt: object = "") -> str:
    raise AdvisorError(f"The model asks for typed input ({prompt!r}). Replace input() with a fixed value.")


@contextmanager
def _fixed_seeds() -> Iterator[None]:
    """What a file draws once, on import, is part of the model: all workers and scenarios share it."""
    states = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


@contextmanager
def _as_command(path: str) -> Iterator[None]:
    """The file sees its own folder and none of our arguments, and its plots open no window."""
    folder = str(Path(path).parent)
    with ExitStack() as undo:
        undo.callback(setattr, sys, "argv", sys.argv)
        sys.argv = [path]
        sys.path.append(folder)
        undo.callback(_leave_path, folder)
        if "matplotlib" not in sys.modules and "MPLBACKEND" not in os.environ:
            os.environ["MPLBACKEND"] = "Agg"
            undo.callback(os.environ.pop, "MPLBACKEND", None)
        yield


def _leave_path(folder: str) -> None:
    if folder in sys.path:
        del sys.path[-1 - sys.path[::-1].index(folder)]  # the last: an earlier one is not ours


@contextmanager
def _figures_discarded() -> Iterator[None]:
    def figures() -> set[int]:
        pyplot = sys.modules.get("matplotlib.pyplot")
        return set(pyplot.get_fignums() if pyplot else ())

    before = figures()
    try:
        yield
    finally:
        for number in figures() - before:
            sys.modules["matplotlib.pyplot"].close(number)
