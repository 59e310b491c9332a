"""The Q&A: asks the most valuable open question, reads the reply, and thinks again."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim
from advisor.experiments.goal import Goal
from advisor.interview.catalogue import Prompt, Stage, catalogue
from advisor.interview.question import Ask

_PATIENCE = 8  # times that one question is put, so that no way of answering goes on for ever
_UNKNOWN = ("", "?", "skip", "unknown", "don't know", "dont know", "i don't know", "not sure")


class StartOver(Exception):
    """The experimenter took back an answer that shaped the runs made so far."""


@dataclass(frozen=True)
class Answer:
    stage: Stage
    key: str
    claims: tuple[Claim, ...] = ()
    goal: Goal | None = None


class Interview:
    """Keeps the answers from one stage to the next. With no `ask`, it is over before it starts."""

    def __init__(self, ask: Ask | None = None) -> None:
        self._ask = ask
        self._put: Counter[str] = Counter()
        self.answers: list[Answer] = []
        self.warnings: list[str] = []

    @property
    def is_open(self) -> bool:
        return self._ask is not None

    @property
    def claims(self) -> list[Claim]:
        return [claim for answer in self.answers for claim in answer.claims]

    @property
    def goal(self) -> Goal | None:
        return next((answer.goal for answer in self.answers if answer.goal is not None), None)

    def conduct(
        self,
        stage: Stage,
        prompts: Callable[[], Iterable[Prompt]],
        check: Callable[[Sequence[Claim]], object],
    ) -> None:
        """`prompts` lists what is worth asking, given the answers so far. `check` refuses unfit claims."""
        while self.is_open and sum(item.stage == stage for item in self.answers) < catalogue().most[stage]:
            answered = {answer.key for answer in self.answers}
            prompt = next((item for item in prompts() if item.question.key not in answered), None)
            if prompt is None:
                return
            self._settle(stage, prompt, check)

    def _settle(self, stage: Stage, prompt: Prompt, check: Callable[[Sequence[Claim]], object]) -> None:
        question, hint = prompt.question, ""
        while self._ask is not None and self._put[question.key] < _PATIENCE:
            self._put[question.key] += 1
            reply = self._ask(replace(question, hint=hint))
            text = "" if reply is None else str(reply).strip()
            match text.lower():
                case "done":
                    self._ask = None
                    return
                case "why" | "why?":
                    hint = question.why
                case "back" if self.answers:
                    if self.answers.pop().stage != stage:
                        raise StartOver
                    return
                case "back":
                    hint = "This is the first question."
                case _:
                    try:
                        answer = _read(stage, prompt, text)
                        check(answer.claims)
                    except AdvisorError as error:
                        hint = f"{error} {question.form}"
                    else:
                        self.answers.append(answer)
                        return
        warning = (
            f"The question {question.key} got no usable answer in {_PATIENCE} tries, and was skipped. {hint}"
        )
        self.warnings += [] if warning.strip() in self.warnings else [warning.strip()]
        self.answers.append(Answer(stage, question.key))


def _read(stage: Stage, prompt: Prompt, text: str) -> Answer:
    from advisor.interview.replies import NO, read_claims, read_goal

    key = prompt.question.key
    if text.lower() in (*_UNKNOWN, *NO):
        return Answer(stage, key)
    if stage == Stage.GOAL:
        goal = read_goal(text)
        return Answer(stage, key, goal=goal if goal.is_stated else None)
    return Answer(stage, key, tuple(read_claims(prompt.answer, text, prompt.names)))
