"""Carries a checkpointed run on to another goal.

The pilot's size, the controls and the plan all depend on the goal, so a run that started afresh under the new
one could use none of the saved work. Instead the plan is made under the first goal, as it was then.
"""

from dataclasses import dataclass, replace

from advisor.errors import AdvisorError
from advisor.experiments.goal import Goal
from advisor.runner.checkpoint import Checkpoint


@dataclass(frozen=True)
class Course:
    planned: Goal
    latest: Goal
    inherited: int  # evaluations made under the goals before the latest
    reached: int


class Extension:
    """`question` names all that was asked except the goal. Time limits are no part of a goal here."""

    def __init__(self, checkpoint: Checkpoint, question: str, goal: Goal) -> None:
        self._checkpoint, self._key, self.goal = checkpoint, question, goal
        untimed = replace(goal, seconds=None, stop_after=None)
        course: Course = checkpoint.note(question) or Course(untimed, untimed, 0, 0)
        if goal.n is not None and goal.n < course.reached:
            raise AdvisorError(
                f"The checkpoint already holds {course.reached:,} runs, more than n={goal.n:,}. "
                "Raise n, or name another file."
            )
        if course.latest != untimed:
            course = replace(course, latest=untimed, inherited=course.reached)
        self.course = course

    @property
    def planning_goal(self) -> Goal:
        return replace(self.course.planned, seconds=self.goal.seconds, stop_after=self.goal.stop_after)

    def reach(self, evaluations: int) -> None:
        self.course = replace(self.course, reached=max(self.course.reached, evaluations))
        self._checkpoint.write_note(self._key, self.course)
