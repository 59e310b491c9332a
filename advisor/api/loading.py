"""`load`: saved advice and comparisons."""

import sys
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any

from advisor.api.advice import Advice, findings_of, with_project
from advisor.api.comparison import Comparison
from advisor.api.execution import executing
from advisor.api.keeping import require_path
from advisor.api.knowledge import collect_knowledge
from advisor.api.procedures import introspect
from advisor.api.result import Result
from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment, as_experiment, estimate_labels
from advisor.experiments.fingerprint import fingerprint
from advisor.experiments.goal import Goal
from advisor.procedure.brief import make_brief
from advisor.procedure.matching import Match
from advisor.procedure.outcome import Outcome, Study
from advisor.readers.text import PathLike
from advisor.reasoning.engine import Derivation
from advisor.reasoning.loading import load_knowledge_base
from advisor.reports.document import Record, with_saved
from advisor.reports.layout import listed, showable
from advisor.reports.records.advice import advice_record
from advisor.reports.records.explanations import explanation_from
from advisor.runner.interruption import Interrupted
from advisor.saved.changes import current_space
from advisor.saved.file import read_record
from advisor.saved.packing import pack, unpack
from advisor.saved.plans import SavedPlan, unused_claims
from advisor.space.sample_space import SampleSpace

_EDITED = (
    "The model's code or parameters differ from those of the saved pilot, though its inputs are the same. "
    "The intervals hold for the model as it is now, but a new pilot might gain far more."
)


def load(path: PathLike, experiment: Any = None) -> Advice | Comparison:
    """Reads what `save` wrote. Nothing in the file is ever run as code.

    Advice can `run` again if it is given its `experiment`. That is then run a few times, and refused if its
    inputs have changed.
    """
    require_path(path)
    record = read_record(path)
    if record["saved"]["kind"] != "comparison":
        return SavedAdvice(record, None if experiment is None else as_experiment(experiment))
    values = unpack(record["saved"]["values"])
    comparison = Comparison(values["verdict"], values["keys"])
    comparison._record = record
    return comparison


class SavedAdvice(Advice):
    """It shows what its record says. Its outcome is rebuilt from the plan, and only in order to run."""

    def __init__(self, record: Record, experiment: Experiment | None) -> None:
        self._record, self._experiment = record, None
        if experiment is not None:
            self._experiment = self._asking_as_before(experiment)
            self._same_code = fingerprint(experiment) == self._plan.packed["model"]
            self._space = self._look_at(self._experiment)

    def explain(self, technique: str | None = None) -> str:
        """Why the technique was chosen, or why it was not."""
        asked = self.technique if technique is None else technique
        return explanation_from(self._record["saved"]["explanations"], asked)

    def to_dict(self) -> dict[str, Any]:
        return deepcopy({key: value for key, value in self._record.items() if key != "saved"})

    def __str__(self) -> str:
        return showable(self._record["saved"]["text"], sys.stdout)

    def _after(self, result: Result, goal: Goal) -> "SavedAdvice":
        """The same advice, with the result of a later run of its plan in place of its own."""
        saved, match = self._record["saved"], self._outcome.study.match
        note = (
            f"The plan is from a saved pilot of {match.pilot.replications:,} {saved['unit']}, not "
            "counted here."
        )
        space = replace(self._space, notes=(*self._space.notes, note))
        study = replace(
            self._outcome.study, match=replace(match, outlook=replace(match.outlook, space=space))
        )
        outcome = replace(self._outcome, study=study, goal=goal, seed=result.seed, result=result._bare())
        record = advice_record(outcome, saved["unit"], saved["reasoning"], saved["explanations"])
        values = pack(findings_of(outcome) | {"facts": self.facts})
        record = with_saved(record | {"facts": self._record["facts"]}, values=values, plan=saved["plan"])
        return SavedAdvice(with_project(record, self._experiment), None)

    @cached_property
    def _findings(self) -> dict[str, Any]:
        return dict(unpack(self._record["saved"]["values"]))

    def _packed(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _plan(self) -> SavedPlan:
        if self._record["saved"]["plan"] is None:
            raise AdvisorError(
                "This advice is about finished runs, so it has no plan for a model to follow. "
                "Save one with: advisor pilot MODEL --save FILE"
            )
        return SavedPlan(self._record["saved"]["plan"])

    @cached_property
    def _outcome(self) -> Outcome:  # type: ignore[override]
        assert self._experiment is not None
        _, goal, _, warnings = self._plan.setting
        _, claims = collect_knowledge(Goal(), self._experiment.knowledge)
        prescription = self._plan.prescription(self._experiment, self._space, claims)
        warnings += () if self._same_code else (_EDITED,)
        warnings += tuple(
            f"The claim that {claim} is no part of the saved plan, and was not used."
            for claim in unused_claims(claims, prescription)
        )
        derivation = Derivation(load_knowledge_base(), [])
        match = Match(
            self.candidates, prescription.prediction, prescription.outlook, {}, derivation, self.pilot
        )
        study, packed = Study(match, prescription, warnings), self._plan.packed
        return Outcome(self._record["name"], goal, packed["seed"], study, None, packed["evaluations"], 0.0)

    def _asking_as_before(self, experiment: Experiment) -> Experiment:
        labels, asked = self._plan.setting[2], estimate_labels(experiment)
        if others := [label for label in asked if label not in labels]:
            raise AdvisorError(
                f"The saved plan estimates {listed(labels)}, and not {listed(others)}. Make a new pilot "
                "for that."
            )
        if experiment.steady_state != self._plan.packed["steady_state"]:
            advice = "Leave out" if experiment.steady_state else "Give"
            raise AdvisorError(f"The saved plan is for another kind of model. {advice} steady_state.")
        return replace(experiment, estimate=labels)

    def _look_at(self, experiment: Experiment) -> SampleSpace:
        """The pilot's first look again, on its seed, so that an unchanged model shows just the same."""
        then, goal, _, _ = self._plan.setting
        brief = make_brief(replace(goal, seconds=None, stop_after=None), seed=self._plan.packed["seed"])
        with executing(brief.goal, [experiment], brief.seed) as budget:
            now, _ = introspect(replace(experiment, estimate=None), brief, budget)
        return current_space(then, now, self._same_code)


def follow_plan(
    path: PathLike, experiment: Experiment, knowledge: Any, goal: dict[str, Any], **how: Any
) -> Advice:
    """Runs a saved plan, and gives advice that tells of that run. The rest are the arguments of `run`."""
    _, claims = collect_knowledge(Goal(), experiment.knowledge, knowledge)
    advice = load(path, replace(experiment, knowledge=claims))
    if not isinstance(advice, SavedAdvice):
        raise AdvisorError(
            f"{path} is a comparison, not a plan. Save one with: advisor pilot MODEL --save FILE"
        )
    try:
        result = advice.run(**goal, **how)
    except Interrupted as interruption:
        raise Interrupted(advice._after(interruption.partial, advice._goal(**goal))) from None
    return advice._after(result, advice._goal(**goal))
