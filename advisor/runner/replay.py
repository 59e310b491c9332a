"""Runs one replication again, for debugging."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from advisor.errors import ModelError
from advisor.runner.work import Work, name_of
from advisor.space.arrays import Floats
from advisor.space.source import Source

# A procedure that comes to this replication raises `Found` instead of going on.
sought: ContextVar[int | None] = ContextVar("sought", default=None)


@dataclass(frozen=True)
class Rerun:
    """How to repeat some replications, on `source` or on another opening of its model."""

    source: Source
    name: str
    run: Callable[[Source], Mapping[str, Floats]]

    @classmethod
    def of(cls, source: Source, work: Work, span: range) -> "Rerun":
        def run(opened: Source) -> Mapping[str, Floats]:
            columns = work.rows(opened, span).columns
            return {name: columns[name] for name in work.space.outputs}

        return cls(source, name_of(span), run)


class Found(BaseException):
    """No handler of errors on the way may take this for one."""

    def __init__(self, rerun: Rerun) -> None:
        self.rerun = rerun


class FailedReplication(ModelError):
    """A failure that can be repeated."""

    rerun: Rerun

    def replay(self) -> Mapping[str, Floats]:
        """Runs it again here and lets it print. What the model raises is raised, for a debugger to enter."""
        try:
            return self.rerun.run(self.rerun.source)
        except ModelError as error:
            own = error.__context__ or error
        raise own

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelError, (str(self), self.trace, self.replication)


def replayable(error: ModelError, rerun: Rerun, seed: int) -> FailedReplication:
    failure = FailedReplication(
        f"{error}\nTo run it again alone, add --seed {seed} --replay {error.replication} to the command. "
        "In Python, catch this error and call its replay().",
        error.trace,
        error.replication,
    )
    failure.rerun = rerun
    return failure
