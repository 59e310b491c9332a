"""Step 2: gathers the facts, and keeps only the claims that the pilot does not refute."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor.estimation.tally import EarlierRuns, Tally
from advisor.experiments.claims import Claim
from advisor.pilot.checks import Check, Refutation, checks_for, refutations, strata_checks, with_checks
from advisor.pilot.control_fillings import every_control
from advisor.pilot.fillings import claimed_strata
from advisor.pilot.independence import refuted_independence, with_mirrors
from advisor.pilot.setting import Setting
from advisor.pilot.sizing import FEW_RUNS
from advisor.procedure.brief import Brief
from advisor.reasoning.atoms import atom
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.reasoning.gathering import experimenter_facts, model_facts
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic
from advisor.transformations.plan import Auxiliary, Plan
from advisor.transformations.rows import Rows


def gather(
    space: SampleSpace, statistics: Sequence[Statistic], claims: Sequence[Claim], brief: Brief
) -> list[Premise]:
    return [
        *model_facts(space, statistics, claims),
        *experimenter_facts(claims, statistics),
        *_wishes(space, brief),
    ]


def _wishes(space: SampleSpace, brief: Brief) -> Iterator[Premise]:
    if brief.goal.n is not None and brief.goal.n < FEW_RUNS:
        statement = f"a budget of {brief.goal.n} runs is too small to learn from; allow {FEW_RUNS} or more"
        yield premise(FactSource.EXPERIMENTER, statement, "you", atom("few_runs"))
    for parts in brief.avoid:
        name = "+".join(parts)
        said = atom("avoided", name) if len(parts) == 1 else atom("conflict", *parts[:2])
        yield premise(FactSource.EXPERIMENTER, f"you asked to avoid {name}", "you", said)
    named = brief.options.controls or ()
    if {item.name for item in space.inputs}.intersection(named):
        spared = [atom("spared", item.name) for item in space.inputs if item.name not in named]
        yield premise(FactSource.EXPERIMENTER, f"you named the controls {', '.join(named)}", "you", *spared)


def tested(setting: Setting, fallen: Sequence[Refutation] = ()) -> tuple[Setting, list[Refutation]]:
    """The setting without the claims that have `fallen` or that the pilot refutes, and the evidence."""
    setting = replace(setting, claims=tuple(with_mirrors(setting.claims, setting.sample)))
    refuted: list[Refutation] = []
    for found in (*fallen, *refuted_independence(setting.claims, setting.sample), *refuted_by_pilot(setting)):
        refuted += [found] if all(found.claim != earlier.claim for earlier in refuted) else []
    claims = tuple(claim for claim in setting.claims if all(claim != found.claim for found in refuted))
    return replace(setting, claims=claims), refuted


def refuted_by_pilot(setting: Setting) -> list[Refutation]:
    """Automatic controls sharpen the tests, so that a small error in a claimed mean shows early."""
    sample, earlier = setting.sample, setting.sample.earlier
    checks = checks_for(setting.claims, sample.recording, earlier.pilot)
    for strata in (sample.strata, *claimed_strata(setting.claims)):
        checks += strata_checks(setting.claims, strata)
    if not checks or len(earlier.pilot) < 2:
        return []
    plan = every_control(Plan(auxiliary=Auxiliary(strata=earlier.strata)), setting).without_claims()
    tally = Tally(plan, [check.statistic for check in checks], checked(checks, earlier), pooled=True)
    return refutations(checks, tally.standing(), first=0, look=0)


def checked(checks: Sequence[Check], earlier: EarlierRuns) -> EarlierRuns:
    """The earlier runs with the checks' columns, wherever they recorded what a check reads."""

    def extended(rows: Rows) -> Rows:
        try:
            return with_checks(checks, rows)
        except KeyError:
            return rows.take(slice(0))

    return replace(
        earlier, survey=extended(earlier.survey), early=extended(earlier.early), pilot=extended(earlier.pilot)
    )
