"""Reports a model's exception with the model's own traceback."""

import traceback
from collections.abc import Sequence

from advisor.capture.frames import is_ours
from advisor.errors import AdvisorError, ModelError

FAILURES = (Exception, SystemExit)


def dependent_paths(evidence: str) -> AdvisorError:
    return AdvisorError(
        f"The model's paths depend on one another: {evidence}. They are not independent replications, so an "
        "interval from them would be wrong. Treat a whole batch as one replication: leave out vectorized, "
        "and return the batch's average, as in lambda: model(n=1000).mean(). Or remove the step that links "
        "the paths."
    )


def dependent_runs(output: str, state: Sequence[str]) -> AdvisorError:
    return AdvisorError(
        f"State leaks from one run of the model into the next: {output} is much alike in successive runs, "
        f"and {', '.join(state)} is carried over. The runs are not independent, so an interval from them "
        "would be wrong. Create or reset that state at the start of each run."
    )


def model_error(error: BaseException, replication: int, count: int = 1) -> AdvisorError:
    if isinstance(error, AdvisorError):
        return error
    report = traceback.TracebackException.from_exception(error)
    ours = [is_ours(frame) for frame, _ in traceback.walk_tb(error.__traceback__)]
    report.stack[:] = [entry for entry, own in zip(report.stack, ours, strict=False) if not own]
    where = (
        f"replication {replication}"
        if count == 1
        else f"replications {replication} to {replication + count - 1}"
    )
    reason = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    return ModelError(f"The model failed in {where}. {reason}", "".join(report.format()), replication)
