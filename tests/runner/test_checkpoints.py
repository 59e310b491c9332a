import multiprocessing
import resource
import shutil
import signal
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from advisor import AdvisorError, Experiment, advise
from advisor.runner import checkpoint
from advisor.runner.checkpoint import Checkpoint
from advisor.runner.extension import Course

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork")
FIXTURE = Path(__file__).with_name("format-1.checkpoint")


def exit_code(function):
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join()
    return child.exitcode


def test_a_run_that_is_killed_again_and_again_resumes_to_the_same_numbers(shop, monkeypatch):
    def run(**arguments):
        return advise(shop.experiment, rel_error=0.001, n=1_200, seed=3, **arguments).to_dict()

    unbroken = run()
    needed = len(shop.take_calls())
    monkeypatch.setattr(checkpoint, "_AT_RISK", 0.0)
    monkeypatch.setattr("advisor.runner.supply._LOT_SECONDS", 0.002)
    assert needed > 400
    for calls in (3, 12, 30, 100, 150):  # in the first look, twice in the pilot, and later
        shop.order("SIGKILL", calls)
        assert exit_code(lambda: run(checkpoint=shop.checkpoint)) == -signal.SIGKILL
    shop.take_calls()
    assert run(checkpoint=shop.checkpoint) == unbroken
    assert len(shop.take_calls()) < needed - 150
    assert run(checkpoint=shop.checkpoint) == unbroken
    assert not shop.take_calls()


def test_a_run_that_time_stopped_resumes_with_the_checkpoints_seed(shop):
    stopped = advise(shop.experiment, n=300, stop_after=170, checkpoint=shop.checkpoint)
    shop.take_calls()
    resumed = advise(shop.experiment, n=300, checkpoint=shop.checkpoint)
    assert len(shop.take_calls()) == 130
    assert resumed.to_dict() == advise(shop.experiment, n=300, seed=stopped.seed).to_dict()


@pytest.mark.parametrize(
    ("use", "goals"),
    [
        ("STRAT+CV", [{"n": 150}, {"n": 700}, {"rel_error": 0.0005, "n": 1_000}]),
        ("CRUDE", [{"rel_error": 0.15}, {"rel_error": 0.07}]),
        ("LHS", [{"n": 10**6, "stop_after": 700}, {"n": 1_000}]),
        ("RQMC", [{"rel_error": 0.1}, {"rel_error": 0.002, "n": 2_000}]),
    ],
)
def test_a_tighter_goal_makes_only_the_further_runs(shop, use, goals):
    used, width = 0, np.inf
    for goal in goals:
        result = advise(shop.experiment, **goal, use=use, seed=1, checkpoint=shop.checkpoint).result
        assert len(shop.take_calls()) == result.replications - used > 0
        assert result["y"].half_width < width and abs(result["y"].value - 19 / 6) < 3 * result["y"].half_width
        used, width = result.replications, result["y"].half_width
    again = advise(shop.experiment, **goals[-1], use=use, checkpoint=shop.checkpoint).result
    assert again["y"] == result["y"] and not shop.take_calls()
    with pytest.raises(AdvisorError, match="already holds"):
        advise(shop.experiment, n=100, use=use, checkpoint=shop.checkpoint)


def test_a_vectorised_run_is_saved_as_sums_and_can_be_extended(tmp_path):
    sizes, path = [], tmp_path / "run"

    def model(rng, n):
        sizes.append(n)
        return rng.random(n)

    experiment = Experiment(model, vectorized=True)
    advise(experiment, n=10**6, use="CRUDE", seed=1, checkpoint=path)
    advice = advise(experiment, n=3 * 10**6, use="CRUDE", checkpoint=path)
    assert sum(sizes) == advice.result.replications == 3 * 10**6
    assert path.stat().st_size < 200_000
    first = advice.run(n=50_000, checkpoint=path)
    assert advice.run(n=50_000, checkpoint=path)["y"] == first["y"] and sum(sizes) == 3_050_000


def test_another_model_or_seed_is_refused_and_the_file_is_left(shop):
    advise(shop.experiment, n=30, seed=1, checkpoint=shop.checkpoint)
    before = shop.checkpoint.read_bytes()
    for experiment, seed, reason in [
        (shop.experiment, 2, "seed 1, not seed 2"),
        (replace(shop.experiment, params={"folder": "."}), 1, "other parameters"),
        (lambda rng: rng.random(), 1, "another model"),
    ]:
        with pytest.raises(AdvisorError, match=reason):
            advise(experiment, n=30, seed=seed, checkpoint=shop.checkpoint)
    assert shop.checkpoint.read_bytes() == before


def flipped(data):
    with closing(sqlite3.connect(f"file:{FIXTURE}?immutable=1", uri=True)) as file:
        place = data.index(file.execute("SELECT data FROM work").fetchone()[0]) + 9
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-1], "damaged"),
        (lambda data: data[:1], "damaged"),
        (lambda data: b"id,duration\n1,5\n", "not a checkpoint"),
        (flipped, "damaged"),
        (lambda data: data[:63] + b"\2" + data[64:], "format 2"),
    ],
)
def test_a_damaged_file_is_refused_and_left(tmp_path, damage, reason):
    path, data = tmp_path / "run", damage(FIXTURE.read_bytes())
    path.write_bytes(data)
    with pytest.raises(AdvisorError, match=reason):
        Checkpoint(path)
    assert path.read_bytes() == data


def test_format_1_is_still_read(tmp_path):
    with closing(Checkpoint(shutil.copy(FIXTURE, tmp_path))) as saved:
        assert saved.claim(["model"], None, 0) == 7
        first, (part,) = saved.find("rows", 11)
        assert (first, part.count, part.value.columns["y"].tolist()) == (10, 2, [0.5, 1.5])
        assert isinstance(course := saved.note("course"), Course) and course.planned.n == 100


def test_a_full_disk_leaves_the_last_good_checkpoint(shop):
    advise(shop.experiment, n=400, stop_after=120, seed=1, checkpoint=shop.checkpoint)

    def run_with_no_room():
        size = shop.checkpoint.stat().st_size
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        with pytest.raises(AdvisorError, match="cannot be written"):
            advise(shop.experiment, n=400, checkpoint=shop.checkpoint)

    assert exit_code(run_with_no_room) == 0
    shop.take_calls()
    resumed = advise(shop.experiment, n=400, checkpoint=shop.checkpoint)
    assert len(shop.take_calls()) <= 280
    assert resumed.to_dict() == advise(shop.experiment, n=400, seed=1).to_dict()


def test_a_missing_folder_is_reported(shop):
    with pytest.raises(AdvisorError, match="folder exists"):
        advise(shop.experiment, checkpoint=shop.folder / "none" / "run")
