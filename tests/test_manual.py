"""Runs the examples in the README and the docs, on small stand-ins for the reader's own files."""

import random
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import advisor
from advisor.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPT = "import random\nwaits = [random.expovariate(0.1) for _ in range(20)]\n"
MODEL = """\
import random

def simulate(doctors=3):
    return {"wait": 20 + sum(random.expovariate(doctors) for _ in range(20))}
"""
FILES = {
    "script.py": SCRIPT,
    "bank_script.py": SCRIPT,
    "model.py": MODEL,
    "clinic.py": MODEL,
    "tasks.csv": "id,predecessors,optimistic,most likely,pessimistic\na,,4,6,12\nb,a,8,11,20\nc,a,3,9,22\n",
}


def simulate(doctors=3):
    return {"wait": 20 + sum(random.expovariate(doctors) for _ in range(20))}


def table(heading, rows):
    return "\n".join([heading, *(",".join(f"{cell:.6g}" for cell in row) for row in rows)]) + "\n"


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    tellers, arrived = rng.choice([1, 2, 3], 200, p=[0.05, 0.15, 0.8]), rng.poisson(247.5, 200)
    balked = rng.poisson(90 / tellers**3)
    days = table(
        "served,arrived,balked,tellers", zip(arrived - balked, arrived, balked, tellers, strict=True)
    )
    plans = [(d, n, run, rng.exponential(30 / d / n)) for d in (2, 3) for n in (1, 2) for run in range(20)]
    for name, text in (
        FILES | {"days.csv": days, "plans.csv": table("doctors,nurses,run,wait", plans)}
    ).items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("advisor.procedure.brief.secrets.randbelow", lambda limit: 0)


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [text for kind, text in found if kind == language]


def commands(page):
    lines = "".join(blocks(page, "")).replace("\\\n", " ").splitlines()
    typed = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("advisor ")]
    return [words for words in typed if "--scheduler" not in words]  # that needs the reader's cluster


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, readers_folder):
    """An example that raises fails the test."""
    names = {name: getattr(advisor, name) for name in advisor.__all__} | {
        "model": simulate,
        "simulate": simulate,
    }
    for number, code in enumerate(blocks(page, "python")):
        Path(f"example{number}.py").write_text(code, encoding="utf-8")
        exec(compile(code, str(Path(f"example{number}.py").resolve()), "exec"), names)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run(page, readers_folder):
    for words in commands(page):
        # The default of 1,000 runs would only make the test slow.
        few = ["-n", "60"] if words[0] in ("run", "ask", "pilot") and "-n" not in words else []
        result = CliRunner().invoke(main, words + few, input="")
        assert result.exit_code == 0, (words, result.output, result.exception)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in advisor.__all__ if f"`{name}" not in reference] == []
    assert all(hasattr(advisor, name) for name in advisor.__all__)
