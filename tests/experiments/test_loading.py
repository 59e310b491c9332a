import inspect
import math
import shutil
import subprocess
import sys

import cloudpickle
import pytest

from advisor.errors import AdvisorError, ModelError
from advisor.experiments.calling import ModelCall
from advisor.experiments.experiment import display_name
from advisor.experiments.loading import load_experiment, load_function
from advisor.networks.network import Network

SCRIPT = """
    import argparse, sys
    HOURS = 2
    MINUTES = HOURS * 60
    waits, nobody = [], []
    if __name__ == "__main__":
        argparse.ArgumentParser().parse_args()
        FIRST, STEP = 1, 2
        for i in range(3):
            wait = FIRST + STEP * i
            waits.append(wait)
        mean = sum(waits) / len(waits) + MINUTES
        print(f"{mean} after {HOURS}")
        sys.exit(0)
"""
CLASS = """
    from __future__ import annotations
    from dataclasses import dataclass

    @dataclass
    class Costs:
        fixed: int = 5

    class g:
        doctors = 3
        staff = doctors + 1

    class Model:
        def __init__(self, seed, scale=1):
            self.seed, self.scale, self.waits = seed, scale, []
        def run(self):
            self.waits += [self.seed, g.staff * self.scale]
            self.cost = Costs().fixed
"""


def test_a_script_runs_afresh_and_gives_what_it_prints(write, run, capsys):
    write("script.py", SCRIPT)
    experiment = load_experiment("script.py")
    assert run(experiment) == run(experiment) == {"mean": 123}
    assert capsys.readouterr().out == ""


def test_params_replace_a_scripts_constants_and_what_follows_from_them(write, run):
    write("script.py", SCRIPT)
    assert run(load_experiment("script.py", params={"HOURS": 1, "STEP": 0})) == {"mean": 61}
    with pytest.raises(AdvisorError, match=r"'HOUR'.*HOURS, MINUTES"):
        run(load_experiment("script.py", params={"HOUR": 1}))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("mean(waits)", 3),
        ("mean", 123),
        ("last(waits) + len(waits)", 8),
        ("max(waits) >= 5", 1),
        ("std(waits)", 2),
        ("sum(w for w in waits if w > FIRST)", 8),
        ("min(2, wait)", 2),
        ("mean(nobody)", math.nan),
        ("sum(nobody) / len(nobody)", math.nan),
        ("quantile(waits, 0.5)", 3),
    ],
)
def test_outputs_are_expressions_over_a_scripts_globals(write, run, expression, value):
    write("script.py", SCRIPT)
    assert run(load_experiment("script.py", outputs=[f"x={expression}"]))["x"] == pytest.approx(
        value, nan_ok=True
    )


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("mean(wats)", "needs 'wats'.*waits"),
        ("waits", "Summarise"),
        ("x=mean(", "cannot be read"),
        ("waits[9]", "IndexError"),
    ],
)
def test_a_bad_output_is_explained(write, run, output, message):
    write("script.py", SCRIPT)
    with pytest.raises(AdvisorError, match=message):
        run(load_experiment("script.py", outputs=[output]))


def test_outputs_reach_into_a_returned_value(write, run):
    write("m.py", "def f(): return {'queue': {'waits': [1, 3]}, 'total cost': 4}\ndef g(): return [1, 5]")
    assert run(load_experiment("m.py:f", outputs=["w=mean(queue.waits)", "total cost"])) == {
        "w": 2,
        "total cost": 4,
    }
    assert run(load_experiment("m.py:g", outputs=["mean(result)"])) == {"mean(result)": 3}


@pytest.mark.parametrize("spec", ["m.py", "m.py:Model", "m.py:Model(seed).run()", "m:Model(seed, 1).run()"])
def test_an_object_that_returns_nothing_is_read(write, run, spec):
    write("m.py", CLASS)
    assert run(load_experiment(spec)) == {"cost": 5}
    chosen = load_experiment(
        spec, outputs=["w=sum(waits)", "cost"], params={"g.doctors": 9, "Costs.fixed": 1}
    )
    assert run(chosen) == {"w": 17, "cost": 1}
    assert run(load_experiment(spec, outputs=["w=sum(waits)"])) == {"w": 11}


def test_a_calls_undefined_names_are_parameters(write, run):
    write("m.py", CLASS)
    assert run(load_experiment("m.py:Model(seed, k).run()", outputs=["w=last(waits)"], params={"k": 2})) == {
        "w": 8
    }


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("def part(): return 1\ndef whole(seed): return part()\nprint(whole(1))", "m.py:whole"),
        ("def once(): return 1\ndef main(): print(once())\nif __name__ == '__main__': main()", "m.py:once"),
        ("def simulate(): return 1\nprint([simulate() for _ in range(3)])", "m.py:simulate"),
        ("def demand(): return 1\nstock = 9\nfor day in range(3): stock -= demand()", "m.py"),
        ("def simulate(servers): return servers\nanswer = simulate(2)", "m.py"),
    ],
)
def test_the_obvious_model_is_chosen_in_silence(write, capsys, text, name):
    write("m.py", text)
    assert display_name(load_experiment("m.py")) == name
    assert capsys.readouterr().out == ""


def test_an_experiment_in_a_file_keeps_its_settings(write):
    text = """
        from scipy import stats
        from advisor.experiments.experiment import Experiment
        inputs = {"a": stats.norm()}
        study = Experiment(lambda a, b, c: a + b + c, inputs=inputs, params={"b": 1}, estimate="y")
    """
    write("m.py", text)
    experiment = load_experiment("m.py", params={"c": 2})
    assert (experiment.estimate, ModelCall(experiment)(a=3)) == ("y", 6)


def test_networks_come_from_python_or_from_a_project_file(write):
    write("plan.py", "from advisor.networks.network import Network\nplan = Network({'a': (1, 2, 4)}, {})")
    write("tasks.csv", "id,predecessors,optimistic,most likely,pessimistic\na,,1,2,4\nb,a,1,2,4\n")
    assert isinstance(load_experiment("plan.py").model, Network)
    assert isinstance(load_experiment("tasks.csv").model, Network)


def test_files_of_one_name_stay_apart_and_leave_nothing_behind(write, run):
    path = sys.path[:]
    for folder, value in (("one", 1), ("two", 2)):
        write(f"{folder}/models.py", f"VALUE = {value}")
        write(f"{folder}/m.py", "def f():\n    import models\n    return models.VALUE")
    first, second = load_experiment("one/m.py"), load_experiment("two/m.py")
    assert (run(first), run(second)) == ({"y": 1}, {"y": 2})
    assert "m" not in sys.modules and sys.path == path


@pytest.mark.parametrize(
    ("line", "prefix"),
    [("from config import *", ""), ("from config import A, B", ""), ("import config as c", "c.")],
)
def test_params_reach_constants_in_a_sibling(write, run, line, prefix):
    write("config.py", "A = 1\nB = A * 2")
    write("m.py", f"{line}\ndef f(): return {prefix}B")
    assert run(load_experiment("m.py", params={f"{prefix}A": 5})) == {"y": 10}


@pytest.mark.parametrize("spec", ["shop/model.py", "shop.model:f"])
def test_a_package_with_relative_imports(write, run, spec):
    write("shop/__init__.py", "from .model import f")
    write("shop/parts/till.py", "from ..prices import BASE")
    write("shop/prices.py", "BASE = 2")
    write(
        "shop/model.py", "from . import prices\nimport shop.parts.till\ndef f(): return shop.parts.till.BASE"
    )
    assert run(load_experiment(spec)) == {"y": 2}


def test_an_installed_module(run):
    assert run(load_experiment("statistics:fmean", params={"data": [1, 2]})) == {"y": 1.5}


def test_a_function_is_found_from_a_base_folder(write):
    function = load_function("h.py:given", write("deep/h.py", "def given(a, b): return a - b").parent)
    assert (function(3, b=1), list(inspect.signature(function).parameters)) == (2, ["a", "b"])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("n.py", "no file n.py.*bad.py, m.py"),
        ("bnak", "bank, clinic"),
        ("m.py:h", "nothing named 'h'.*f, g"),
        ("m.py:h(seed)", "nothing named 'h'"),
        ("m.py", "not clear.*f, g"),
        ("m.py:N", "cannot be run"),
        ("m.py:f(", "neither a name nor a call"),
        ("bad.py", "syntax error on line 2"),
        ("no_such.module:f", "no module named"),
    ],
)
def test_a_bad_entry_point_lists_what_exists(write, spec, message):
    write("m.py", "N = 1\ndef f(): return 1\ndef g(): return 2")
    write("bad.py", "x = 1\ndef f(:")
    with pytest.raises(AdvisorError, match=message) as caught:
        load_experiment(spec)
    assert not isinstance(caught.value, ModelError)


def test_a_failure_on_import_shows_only_the_users_frames(write):
    write("helper.py", "x = 1 / 0")
    write("m.py", "import helper\ndef f(): return 1")
    with pytest.raises(ModelError, match="ZeroDivisionError") as caught:
        load_experiment("m.py:f")
    assert caught.value.trace.count("File ") == 2
    assert "x = 1 / 0" in caught.value.trace


WORKER = """
import pickle, sys
for call in pickle.load(sys.stdin.buffer):
    with call.prepared():
        result = call()
    print(result)
"""


def test_models_reach_a_worker_that_cannot_see_the_files(write, tmp_path):
    write(
        "user/models.py",
        "import random, threading\nLOCK = threading.Lock()\nBASE = 1\nLAYOUT = random.random()",
    )
    write("user/m.py", "from models import BASE, LAYOUT\ndef f(): return BASE + LAYOUT")
    write("user/script.py", "import models\ntotal = sum([models.BASE, 1])")
    calls = [
        ModelCall(load_experiment("user/m.py", params={"BASE": 5})),
        ModelCall(load_experiment("user/script.py", outputs=["total"])),
        ModelCall(load_experiment("lindley", params={"customers": 1})),
    ]
    expected = [str(call()) for call in calls]
    shutil.rmtree(tmp_path / "user")
    worker = subprocess.run(
        [sys.executable, "-c", WORKER], input=cloudpickle.dumps(calls), capture_output=True
    )
    assert worker.stdout.decode().splitlines() == expected, worker.stderr
