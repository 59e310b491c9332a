"""Saved work comes back as it was, and a file that is not ours is refused."""

import json
import math
import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor import Advice, AdvisorError, Comparison, Experiment, advise, analyze, compare, know, load
from advisor.cli.main import main
from advisor.runner.codec import Codec
from advisor.saved.tags import SAVED_TAGS

ADVICE = Path(__file__).with_name("advice-1.json")
COMPARISON = Path(__file__).with_name("comparison-1.json")
TECHNIQUES = "CRUDE INDIR CV RATIO POWER PSTRAT STRAT AV LHS RQMC CE IS CRN".split()  # noqa: SIM905


def cost(a, k, price=1.0):
    return price * k * a


MODEL = Experiment(cost, inputs={"a": stats.expon(), "k": stats.randint(1, 3)}, vectorized=True)


def table():
    x = np.random.default_rng(1).normal(size=(2, 80))
    return {"y": x[0] + x[1] / 3, "x": x[0], "none": np.full(80, math.nan)}


WORK = {
    "pilot": lambda: advise(MODEL, n=300, seed=1, apply=False),
    "run": lambda: advise(MODEL, n=300, seed=1),
    "table": lambda: analyze(table(), estimate="y", knowledge=[know.mean("x", 0)]),
    "comparison": lambda: compare(
        MODEL, {1: {"price": 1}, (2, "b"): {"price": 2}}, minimize="y", n=60, seed=1
    ),
}


@pytest.mark.parametrize("kind", WORK)
def test_loaded_work_is_as_the_original(tmp_path, kind):
    original = WORK[kind]()
    original.save(tmp_path / "work.json")
    loaded = load(tmp_path / "work.json")
    assert isinstance(loaded, Comparison if kind == "comparison" else Advice)
    members = ["technique", "transformations", "facts", "candidates", "warnings", "seed"]
    members += ["intervals", "estimates", "best"] if kind == "comparison" else ["pilot", "result"]
    for member in members:
        assert getattr(loaded, member) == getattr(original, member)
    for show in (str, repr, lambda x: x.to_dict(), lambda x: x.explain(), lambda x: x._repr_html_()):
        assert show(loaded) == show(original)
    for name, work in (("one", original), ("two", loaded)):
        work.report(tmp_path / f"{name}.html")
        work.save(tmp_path / f"{name}.json")
    for suffix in ("html", "json"):
        assert (tmp_path / f"one.{suffix}").read_bytes() == (tmp_path / f"two.{suffix}").read_bytes()
    assert json.loads((tmp_path / "work.json").read_text()).items() >= original.to_dict().items()


def test_loaded_advice_explains_any_technique(tmp_path):
    original = WORK["run"]()
    original.save(tmp_path / "work.json")
    loaded = load(tmp_path / "work.json")
    for parts in (parts for size in (1, 2, 3) for parts in combinations(TECHNIQUES, size)):
        assert loaded.explain("+".join(parts).lower()) == original.explain("+".join(parts))
    with pytest.raises(AdvisorError, match="no technique named 'MAGIC'"):
        loaded.explain("magic")


def test_advice_of_format_1_still_shows_and_runs(tmp_path):
    advice = load(ADVICE, MODEL)
    assert advice.technique == "STRAT+CV" and "STRAT+CV" in str(advice) and "chosen" in advice.explain()
    assert advice.result["y"].value == advice.to_dict()["result"]["estimates"]["y"]["value"]
    fresh = advice.run(n=200, seed=1)["y"]
    assert fresh.value == pytest.approx(1.5, abs=4 * fresh.std_error) and fresh.variance_ratio > 1
    advice.report(tmp_path / "page.html")
    assert "<svg" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_comparison_of_format_1_still_shows(tmp_path):
    comparison = load(COMPARISON)
    assert comparison.best == "cheap" and comparison.differences("dear")["cheap", "dear"].value < 0
    shown = CliRunner().invoke(main, ["report", str(COMPARISON), "--report", str(tmp_path / "page.html")])
    assert shown.stdout == f"{comparison}\n" and "MCB" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_every_tag_has_its_type():
    kinds = [Codec(SAVED_TAGS).kind(tag) for tag in SAVED_TAGS]
    assert [f"{x.__module__}:{x.__name__}" for x in kinds] == [f"advisor.{x}" for x in SAVED_TAGS.values()]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: text.replace('"seed": 1', '"seed": 2'), "damaged"),
        (lambda text: text.replace('"saved"', '"sated"'), "damaged"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer version"),
        (lambda text: json.dumps(load(ADVICE).to_dict()), "--json"),
        (lambda text: "[1, 2]", "not saved advice"),
        (lambda text: "run,y\n1,2\n", "not saved advice"),
    ],
)
def test_a_bad_file_gets_a_clear_message(tmp_path, damage, message):
    (tmp_path / "bad.json").write_text(damage(ADVICE.read_text()))
    with pytest.raises(AdvisorError, match=message):
        load(tmp_path / "bad.json")


def test_other_line_endings_do_no_harm(tmp_path):
    (tmp_path / "mailed.json").write_text(ADVICE.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert load(tmp_path / "mailed.json").to_dict() == load(ADVICE).to_dict()


def test_a_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = Path(shutil.copy(COMPARISON, tmp_path))
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(AdvisorError, match="No space"):
        load(ADVICE).save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == COMPARISON.read_bytes()


@pytest.mark.parametrize("command", ["run", "pilot", "ask", "analyze", "compare"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--report", "page.pdf"], "End it with .html"),
        (["--report", "nowhere/page.html"], "folder does not exist"),
        (["--save", "."], "it is a folder"),
        (["--save", "given.py"], "would be overwritten"),
    ],
)
def test_a_bad_path_is_refused_before_anything_is_read(tmp_path, monkeypatch, command, words, message):
    monkeypatch.chdir(tmp_path)
    outcome = CliRunner().invoke(main, [command, "given.py", *words])
    assert outcome.exit_code == 2 and message in outcome.stderr
