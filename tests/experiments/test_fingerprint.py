import os
import subprocess
import sys

import pytest

from advisor.experiments.fingerprint import fingerprint
from advisor.experiments.loading import load_experiment

NOTEBOOK = """
import random
import numpy as np
from scipy import stats
from advisor.experiments.experiment import Experiment
from advisor.experiments.fingerprint import fingerprint
from advisor.networks.network import Network
RATE, KINDS, TABLE = 2.0, {"new", "old", "urgent"}, np.array([1, 11])
rng, log, runs = np.random.default_rng(), [], 0
class g:
    doctors = 3
def service():
    return random.expovariate(RATE) + rng.random() + len(KINDS) + TABLE[0]
def build(offset):
    def model(a, b, k, spare=12):
        global runs
        runs += 1
        log.append(runs)
        return service() * g.doctors + offset
    return model
inputs = {"a": stats.gamma(4), "b": (stats.Normal(mu=5, sigma=1), 2)}
experiment = Experiment(build(6), inputs=inputs, params={"k": 7})
project = Experiment(Network({"a": (1, 2, 8), "b": stats.expon(scale=9)}, {"b": ["a"]}))
"""


def notebook(text=NOTEBOOK):
    namespace = {"__name__": "__main__"}
    exec(text, namespace)
    return namespace


def digests(namespace):
    return [fingerprint(namespace["experiment"]), fingerprint(namespace["project"])]


@pytest.mark.parametrize(
    "change",
    [
        ("2.0", "2.5"),
        ("= 3", "= 4"),
        ("* g", "/ g"),
        ("expovariate", "paretovariate"),
        ("(4)", "(5)"),
        ("=5", "=6"),
        ("(6)", "(7)"),
        (": 7", ": 8"),
        ("11", "10"),
        ("=12", "=13"),
        ("urgent", "late"),
        (", 8)", ", 9)"),
        ("=9", "=1"),
        ('["a"]', "[]"),
    ],
)
def test_any_change_to_what_is_computed_shows(change):
    assert digests(notebook(NOTEBOOK.replace(*change))) != digests(notebook())


def test_running_the_model_changes_nothing():
    namespace = notebook()
    before = digests(namespace)
    namespace["experiment"].model(1, 2, 3)
    namespace["inputs"]["a"].rvs(random_state=1)
    assert digests(namespace) == before


def test_another_process_agrees():
    code = NOTEBOOK + "print(fingerprint(experiment), fingerprint(project))"
    environment = {**os.environ, "PYTHONHASHSEED": "1"}
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert other.stdout.split() == digests(notebook()), other.stderr


def test_a_siblings_code_counts_and_the_folder_does_not(write):
    for folder, value in (("one", 1), ("moved", 1), ("edited", 2)):
        write(f"{folder}/helper.py", f"VALUE = {value}")
        write(f"{folder}/m.py", "import helper\ndef f(): return helper.VALUE")
    one, moved, edited = (fingerprint(load_experiment(f"{name}/m.py")) for name in ("one", "moved", "edited"))
    assert one == moved != edited
