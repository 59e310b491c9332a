"""Reads the PSPLIB (.sm) and Patterson (.rcp) files in which scheduling benchmarks are published."""

import os
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

from advisor.errors import AdvisorError
from advisor.networks.graph import Activity, Link
from advisor.networks.task_durations import spread_note, spread_out
from advisor.readers.text import PathLike, read_text


class _Job(NamedTuple):
    number: int
    row: int
    duration: int
    successors: list[int]


def is_benchmark_file(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and Path(path).suffix.lower() in (".sm", ".mm", ".rcp")


def read_benchmark_file(
    path: PathLike, spread: float | None, law: str, encoding: str | None
) -> tuple[list[Activity], list[str]]:
    """The activities, and notes."""
    lines = list(enumerate(read_text(path, encoding).split("\n"), 1))
    jobs = list((_patterson if Path(path).suffix.lower() == ".rcp" else _psplib)(lines, str(path)))
    if spread is None:
        raise AdvisorError(
            f"The durations in {path} are fixed, so there is nothing to simulate. Say how far they may vary: "
            "--spread 0.25 means 25% either way."
        )
    numbers = {job.number for job in jobs}
    links = defaultdict(list)
    for job in jobs:
        for successor in job.successors:
            if successor not in numbers:
                raise AdvisorError(
                    f"In {path}, row {job.row} has the unknown successor {successor}. Correct it."
                )
            links[successor].append(Link(str(job.number)))
    activities = [
        Activity(
            str(job.number), spread_out(job.duration, spread, law), tuple(links[job.number]), row=job.row
        )
        for job in jobs
    ]
    return activities, [spread_note(spread, law)] if spread else []


def _psplib(lines: list[tuple[int, str]], source: str) -> Iterator[_Job]:
    precedences = _section(lines, "PRECEDENCE RELATIONS", source)
    for row, (_, modes, count, *successors) in precedences:
        if modes != 1:
            raise AdvisorError(f"In {source}, row {row} has {modes} modes. Use a file with one for each job.")
        if count != len(successors):
            raise AdvisorError(
                f"In {source}, row {row} lists {len(successors)} of {count} successors. Correct it."
            )
    durations = {numbers[0]: numbers[2] for _, numbers in _section(lines, "REQUESTS/DURATIONS", source)}
    for row, (job, _, _, *successors) in precedences:
        if job not in durations:
            raise AdvisorError(
                f"In {source}, job {job} (row {row}) has no duration. The file may be cut short."
            )
        yield _Job(job, row, durations[job], successors)


def _section(lines: list[tuple[int, str]], title: str, source: str) -> list[tuple[int, list[int]]]:
    start = next((row for row, line in lines if line.strip().upper().startswith(title)), None)
    if start is None:
        raise AdvisorError(f"{source} has no {title} section. Check that it is a whole PSPLIB file.")
    records = []
    for row, line in takewhile(lambda item: not item[1].lstrip().startswith("*"), lines[start:]):
        if line.strip(" \t-") and not line.lstrip().lower().startswith("jobnr"):
            numbers = _integers(line, row, source)
            if len(numbers) < 3:
                raise AdvisorError(f"In {source}, row {row} has too few numbers. The file may be cut short.")
            records.append((row, numbers))
    return records


def _patterson(lines: list[tuple[int, str]], source: str) -> Iterator[_Job]:
    """The counts of jobs and resources, the capacities, and each job's duration, needs and successors."""
    stream = ((row, number) for row, line in lines for number in _integers(line, row, source))

    def take(count: int) -> list[tuple[int, int]]:
        items = list(islice(stream, count))
        if len(items) < count:
            raise AdvisorError(f"{source} ends before its last job. Check that it is a whole Patterson file.")
        return items

    (_, jobs), (_, resources) = take(2)
    take(resources)
    for job in range(1, jobs + 1):
        (row, duration), *_, (_, count) = take(resources + 2)
        yield _Job(job, row, duration, [successor for _, successor in take(count)])
    if extra := next(stream, None):
        raise AdvisorError(
            f"In {source}, row {extra[0]} goes on past the {jobs} jobs that it declares. Correct it."
        )


def _integers(line: str, row: int, source: str) -> list[int]:
    words = line.split()
    for word in words:
        if not word.isdecimal() or len(word) > 15:
            raise AdvisorError(f"In {source}, row {row}: {word[:40]!r} is not a whole number. Correct it.")
    return [int(word) for word in words]
