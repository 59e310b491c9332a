"""The plan in a saved file. The user's own functions are only named there, and are supplied again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim, FunctionClaim, Proposal, Similar
from advisor.experiments.experiment import Experiment
from advisor.experiments.fingerprint import fingerprint
from advisor.experiments.goal import Goal
from advisor.introspection.twins import open_twin
from advisor.procedure.application import Prescription
from advisor.procedure.outcome import Outcome
from advisor.saved.packing import pack, unpack
from advisor.space.sample_space import SampleSpace
from advisor.transformations.external import Twin
from advisor.transformations.rows import Rows

_WITH_CODE = (FunctionClaim, Similar, Proposal)


@dataclass(frozen=True)
class SavedPlan:
    """`packed` is the "plan" of a record."""

    packed: dict[str, Any]

    @classmethod
    def of(cls, outcome: Outcome, experiment: Experiment) -> "SavedPlan":
        study = outcome.study
        names = _names(study.prescription)
        setting = {
            "space": study.prescription.outlook.space,
            "goal": outcome.goal,
            "labels": [item.label for item in study.prescription.statistics],
            "warnings": study.warnings,
        }
        return cls(
            {
                "model": fingerprint(experiment),
                "steady_state": experiment.steady_state,
                "seed": outcome.seed,
                "evaluations": outcome.evaluations,
                "setting": pack(setting),
                "prescription": pack(_lean(study.prescription), lambda value: names.get(id(value), ["form"])),
            }
        )

    @property
    def setting(self) -> tuple[SampleSpace, Goal, list[str], tuple[str, ...]]:
        """What the plan was made for, and the warnings that came with it."""
        found = unpack(self.packed["setting"])
        return found["space"], found["goal"], found["labels"], found["warnings"]

    def prescription(
        self, experiment: Experiment, space: SampleSpace, claims: Sequence[Claim]
    ) -> Prescription:
        def supply(name: list[Any]) -> Any:
            if name == ["form"]:
                raise _Missing(
                    "This plan uses your own function as options['form'], and functions are never saved. "
                    "Call advise again with that option."
                )
            part, *key = name
            claim = _claim_for(key, claims)
            if part == "source" and isinstance(claim, Similar):
                return open_twin(claim, experiment, space, self.packed["seed"]).source
            return _code_of(claim)

        try:
            found: Prescription = unpack(self.packed["prescription"], supply)
        except _Missing as missing:
            raise AdvisorError(str(missing)) from None
        return replace(found, outlook=replace(found.outlook, space=space))


class _Missing(Exception):
    """Not a ValueError, which would pass for a fault in the file."""


def unused_claims(claims: Sequence[Claim], prescription: Prescription) -> list[Claim]:
    """Those given for a later run that the plan knows nothing of."""
    return [
        claim for claim in claims if not isinstance(claim, _WITH_CODE) and claim not in prescription.claims
    ]


def _lean(prescription: Prescription) -> Prescription:
    """Without what step 5 never reads: the pilot's draws, and functions that the plan does not call."""

    def outputs(rows: Rows) -> Rows:
        return replace(rows.without_uniforms(), draws={})

    plan, earlier = prescription.prediction.plan, prescription.earlier
    called = [*plan.claims, *(getattr(item, "claim", None) for item in plan.derived)]
    return replace(
        prescription,
        claims=tuple(c for c in prescription.claims if not isinstance(c, _WITH_CODE) or c in called),
        earlier=replace(earlier, early=outputs(earlier.early), pilot=outputs(earlier.pilot)),
    )


def _names(prescription: Prescription) -> dict[int, list[Any]]:
    """What to store in place of each of the user's objects, by its id."""
    twins = [item for item in prescription.prediction.plan.derived if isinstance(item, Twin)]
    claims = [claim for claim in prescription.claims if isinstance(claim, FunctionClaim | Similar)]
    names = {id(_code_of(claim)): ["code", *_key(claim)] for claim in claims}
    return names | {id(twin.source): ["source", *_key(twin.claim)] for twin in twins}


def _code_of(claim: FunctionClaim | Similar) -> Any:
    return claim.model if isinstance(claim, Similar) else claim.function


def _key(claim: FunctionClaim | Similar) -> list[Any]:
    return [claim.predicate, claim.output, claim.mean if isinstance(claim, Similar) else claim.function_name]


def _claim_for(key: list[Any], claims: Sequence[Claim]) -> FunctionClaim | Similar:
    found = [claim for claim in claims if isinstance(claim, FunctionClaim | Similar) and _key(claim) == key]
    if len(found) == 1:
        return found[0]
    kind, output, detail = key
    call = f"know.{kind}({output!r}, {'your_model, ' * (kind == 'similar')}{detail})"
    raise _Missing(
        f"This plan needs {call}, and functions are never saved. Give that claim, and no other like it, in "
        "the Experiment's knowledge or with --know FILE."
    )
