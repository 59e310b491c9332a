"""Where and how safely a procedure's replications are made."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from os import PathLike

from advisor.capture.session import require_outside_model
from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.experiments.fingerprint import fingerprint
from advisor.experiments.goal import Goal, positive_number, whole_number
from advisor.introspection.sources import open_source
from advisor.procedure.brief import choose_seed
from advisor.runner.budget import Budget
from advisor.runner.bystanders import give_dask_its_own_generator
from advisor.runner.checkpoint import Checkpoint
from advisor.runner.crews import PoolCrew
from advisor.runner.pools import open_pool
from advisor.runner.replay import FailedReplication, Found, Rerun, sought
from advisor.runner.worker import one_thread
from advisor.space.arrays import Floats
from advisor.steady.steps import require_one_process

# Random number generators are patched for the whole process, so procedures in its threads take turns.
_turn = threading.RLock()


@contextmanager
def executing(
    goal: Goal,
    experiments: Sequence[Experiment],
    seed: int | None,
    workers: int | str = 1,
    executor: Executor | str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    timeout: float | None = None,
) -> Iterator[Budget]:
    """Any runner made with this budget is parallel, checkpointed and interruptible.

    Use `budget.seed`, and end the block with `return budget.deliver(answer)`.
    """
    require_outside_model()
    if any(experiment.steady_state for experiment in experiments):
        require_one_process(workers, executor, checkpoint, timeout)
        workers = 1
    timeout = None if timeout is None else positive_number("timeout", timeout)
    with _turn, one_thread(), ExitStack() as stack:
        chosen, saved, crew = choose_seed(seed), None, None
        if pool := open_pool(workers, executor):
            crew = stack.enter_context(closing(PoolCrew(pool)))
        give_dask_its_own_generator()
        if checkpoint is not None:
            saved = stack.enter_context(closing(Checkpoint(_path(checkpoint))))
            chosen = saved.claim([fingerprint(experiment) for experiment in experiments], seed, chosen)
        budget = Budget(goal, chosen, crew, saved, timeout)
        with budget.ctrl_c.caught(), _endings(budget):
            yield budget


def replay(number: int, procedure: Callable[[], object]) -> tuple[str, Mapping[str, Floats]]:
    """Runs one of the procedure's replications alone and lets it print. Returns its name and outputs."""
    rerun = _find(whole_number("replay", number, least=0), procedure)
    with _turn, one_thread():
        return rerun.name, rerun.run(rerun.source)


def _find(number: int, procedure: Callable[[], object]) -> Rerun:
    """Follows the procedure only until it is known how it makes that replication."""
    token = sought.set(number)
    try:
        procedure()
    except Found as found:
        return found.rerun
    finally:
        sought.reset(token)
    raise AdvisorError(f"This run ends before replication {number}. Give the arguments that it had before.")


def _path(checkpoint: object) -> str | PathLike[str]:
    if not isinstance(checkpoint, str | PathLike) or not str(checkpoint):
        raise AdvisorError(
            f'checkpoint is {checkpoint!r}. Give the path of a file, such as "run.checkpoint".'
        )
    return checkpoint


@contextmanager
def _endings(budget: Budget) -> Iterator[None]:
    """Ctrl-C is never lost, and a replication that is run again may print."""
    try:
        yield
    except (FailedReplication, Found) as ending:
        if experiment := budget.enrol(ending.rerun.source).experiment:
            ending.rerun = replace(ending.rerun, source=open_source(replace(experiment, quiet=False)))
        raise
    except AdvisorError:
        if not budget.ctrl_c.pressed:  # or else it only complains of too few runs
            raise
    if budget.ctrl_c.pressed:
        raise KeyboardInterrupt
