"""Reports a model's exception with the model's own traceback."""

import traceback

from advisor.capture.frames import is_ours
from advisor.errors import AdvisorError, ModelError

FAILURES = (Exception, SystemExit)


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
