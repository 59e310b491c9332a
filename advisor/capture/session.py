"""One capture: patches go in, the model runs, and everything is put back."""

import random
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from advisor.capture import hooks
from advisor.capture.ambient import Surroundings
from advisor.capture.seeding import Seeder, SeedPolicy
from advisor.errors import AdvisorError
from advisor.experiments.calling import ModelCall
from advisor.experiments.experiment import Experiment
from advisor.space.source import Request

_ABSENT = object()
_lock = threading.Lock()
_model_threads: set[threading.Thread] = set()  # the one that holds the lock, and those that the model started
_start_thread = threading.Thread.start


def require_outside_model() -> None:
    """Refuses a call that comes from a model being run, or from a thread that it started."""
    if threading.current_thread() in _model_threads:
        raise AdvisorError(
            "The advisor was called from inside a model that it is already running, and their random "
            "numbers would be mixed. Inside the model, use a plain loop instead."
        )


class Stage:
    """Where a model is run. It remembers, for this process, which generators the model can reach."""

    def __init__(self, experiment: Experiment) -> None:
        self.call = ModelCall(experiment)
        self.roots = {"model": self.call.model, "call": self.call}
        self._surroundings: Surroundings | None = None

    @contextmanager
    def seeded(self, policy: SeedPolicy, request: Request) -> Iterator["Session"]:
        """Only one thread at a time can be inside, because the patches are global."""
        require_outside_model()
        with _lock, self.call.prepared(), ExitStack() as undo:
            _model_threads.add(threading.current_thread())
            undo.callback(_model_threads.clear)
            # A module that was imported since the last look may have generators of its own.
            if self._surroundings is None or self._surroundings.modules != len(sys.modules):
                self._surroundings = Surroundings(self.roots)
            for item in self._surroundings.generators.values():
                undo.callback(item.restore, item.state())
            seeder = Seeder(policy, self._surroundings.generators, request, self.call.wants)
            yield Session(self._surroundings, seeder, undo)


class Session:
    """Made by `Stage.seeded`. Nothing is patched until `start`."""

    def __init__(self, surroundings: Surroundings, seeder: Seeder, undo: ExitStack) -> None:
        self.seeder = seeder
        self._surroundings = surroundings
        self._undo = undo

    def start(
        self, listener: hooks.Listener | None = None, extra: Sequence[tuple[Any, str, Any]] = ()
    ) -> None:
        """Without a listener, the generators draw for themselves."""
        patches = [*hooks.SEED_PATCHES, (threading.Thread, "start", _start_model_thread), *extra]
        patches += [(kind, "random", hooks.engine_hook(kind.random)) for kind in self._engines()]
        patches += hooks.DRAW_PATCHES if listener else ()
        saved = [(holder, name, vars(holder).get(name, _ABSENT)) for holder, name, _ in patches]
        self._undo.callback(_remove, saved)
        for holder, name, replacement in patches:
            setattr(holder, name, replacement)
        drawing = bool(listener or self.seeder.policy.drawn)
        self._undo.callback(self._surroundings.unbind, self._surroundings.rebind(drawing))
        hooks.live.seeds, hooks.live.draws = self.seeder, listener

    def _engines(self) -> list[type[random.Random]]:
        names = self.seeder.policy.engines
        return [kind for kind in subclasses(random.Random) if kind.__qualname__ in names] if names else []


def subclasses(kind: Any) -> set[Any]:
    return {item for child in kind.__subclasses__() for item in (child, *subclasses(child))}


def _start_model_thread(thread: threading.Thread) -> None:
    if threading.current_thread() in _model_threads:
        _model_threads.add(thread)
    _start_thread(thread)


def _remove(saved: list[tuple[Any, str, Any]]) -> None:
    if hooks.live.draws:
        hooks.forget_sites()
    hooks.live.seeds = hooks.live.draws = None
    for holder, name, original in saved:
        if original is not _ABSENT:
            setattr(holder, name, original)
        elif name in vars(holder):
            delattr(holder, name)
