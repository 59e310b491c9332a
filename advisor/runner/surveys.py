"""The first look at a model, under the same care as the replications that follow it."""

from advisor.errors import AdvisorError, ModelError
from advisor.runner.budget import Budget
from advisor.runner.checkpoint import key_of
from advisor.runner.replay import Found, Rerun, replayable, sought
from advisor.runner.time_limit import Overdue, TimeLimit
from advisor.runner.work import too_slow
from advisor.space.source import Source, Survey

_SLACK = 2  # these runs are traced, which is slower, and two may pass between looks at the clock


def survey_of(source: Source, seed: int, size: int, budget: Budget) -> Survey:
    """Each of its runs learns from those before, so they are made here, and saved or repeated together."""
    checkpoint = budget.checkpoint
    rerun = Rerun(source, "the first look", lambda opened: opened.survey(seed, size, lambda: False).outputs)
    key = key_of(survey_of, model=budget.enrol(source).name, seed=seed, size=size) if checkpoint else ""
    survey: Survey | None = checkpoint.note(key) if checkpoint else None
    if survey is None:
        try:
            survey = _conduct(source, seed, size, budget)
        except ModelError as error:
            if error.replication is None:
                raise
            raise (replayable(error, rerun, seed) if sought.get() is None else Found(rerun)) from None
        if checkpoint and not budget.cut_short:
            checkpoint.write_note(key, survey)
            checkpoint.save()
    if (number := sought.get()) is not None and number < survey.evaluations:
        raise Found(rerun)
    budget.spend(survey.evaluations, "first look", survey.evaluations)
    return survey


def _conduct(source: Source, seed: int, size: int, budget: Budget) -> Survey:
    limit = TimeLimit(budget.timeout and _SLACK * budget.timeout)

    def hurry() -> bool:
        limit.restart()
        return budget.is_out_of_time()

    try:
        with budget.ctrl_c.heeded():
            return limit.run(lambda: source.survey(seed, size, hurry))
    except (Overdue, AdvisorError) as error:
        if not limit.passed:
            raise
        number = getattr(error, "replication", None)
        where = "the first look" if number is None else f"replication {number}"
        raise too_slow(where, number or 0, budget.timeout, error) from None
