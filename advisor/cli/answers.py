"""Keeps the answers of a Q&A in a knowledge file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from advisor.cli.dialogue import Dialogue
from advisor.cli.output import write
from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim, consistent
from advisor.experiments.goal import Goal
from advisor.experiments.knowledge_file import knowledge_text
from advisor.interview.replies import NO, YES
from advisor.readers.text import write_atomically

_PATIENCE = 3


@dataclass(frozen=True)
class Answers:
    """The file also gets the goal and claims that the command line gave, so that it replays alone."""

    dialogue: Dialogue
    model: str
    goal: Goal
    given: Sequence[Claim]

    @property
    def exist(self) -> bool:
        interview = self.dialogue.interview
        return bool(interview.claims or interview.goal)

    def save(self, path: str) -> None:
        interview = self.dialogue.interview
        goal = replace(interview.goal or self.goal, confidence=self.goal.confidence)
        claims = consistent([*self.given, *interview.claims])
        write_atomically(path, knowledge_text(goal, claims, Path(path).expanduser().parent))

    def offer_to_save(self) -> str | None:
        """Returns where they went. No file is overwritten."""
        for _ in range(_PATIENCE):
            reply = self.dialogue.read("\nSave your answers? Type a file name, or Enter to skip: ") or "no"
            if reply.lower() in (*NO, "done"):
                break
            path = self.free_name() if reply.lower() in YES else reply
            try:
                if Path(path).expanduser().exists():
                    raise AdvisorError(f"{path} already exists. Choose another name.")
                self.save(path)
            except AdvisorError as error:
                write(f"  {error}")
            else:
                return path
        return None

    def free_name(self) -> str:
        stem = re.sub(r"\W+", "-", Path(self.model.partition(":")[0]).stem).strip("-")
        names = (f"{stem}-answers{f'-{number}' if number > 1 else ''}.toml" for number in count(1))
        return next(name for name in names if not Path(name).exists())
