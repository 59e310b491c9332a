import importlib
import os
import random
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from advisor import AdvisorError, Experiment, ModelError, advise, example
from advisor.runner import crews, parcels, supply


class Elsewhere(Executor):
    """Stands in for three processes, without the wait for them to start. It can lose tasks."""

    _max_workers = 3

    def __init__(self, loses=lambda task: False):
        self.loses, self.tasks = loses, []

    def submit(self, function, task):
        self.tasks.append(task)
        future = Future()
        future.set_exception(OSError("gone")) if self.loses(task) else future.set_result(function(task))
        return future


@pytest.fixture
def apart(monkeypatch):
    monkeypatch.setattr(crews, "this_process", lambda: "the coordinator")


def waits():
    wait = total = 0.0
    for _ in range(12):
        wait = max(0.0, wait + random.expovariate(1.2) - random.expovariate(1.0))
        total += wait
    return total / 12


def paths(rng, n):
    return np.exp(0.1 * rng.standard_normal((n, 40)).cumsum(axis=1)).mean(axis=1)


@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        (waits, {"rel_error": 0.02, "use": "CV"}),
        (waits, {"n": 700, "use": "LHS"}),
        (waits, {"n": 700, "use": "RQMC"}),
        (waits, {"n": 700, "stop_after": 333, "use": "AV"}),
        (Experiment(paths, vectorized=True, estimate=["y", "quantile(y, 0.9)"]), {"n": 12_000, "use": "CV"}),
        (Experiment(paths, vectorized=True), {"n": 12_000, "stop_after": 5_000}),
    ],
)
def test_the_way_work_is_shared_changes_no_number(model, arguments, apart, monkeypatch):
    alone = advise(model, seed=1, **arguments).to_dict()
    monkeypatch.setattr(supply, "_LOT_SECONDS", 0.003)
    assert advise(model, seed=1, executor=Elsewhere(), **arguments).to_dict() == alone


def test_workers_run_ahead_while_the_coordinator_fits_but_not_past_n(apart):
    executor = Elsewhere()
    used = advise(waits, rel_error=0.05, use="CV", seed=1, executor=executor).result.replications
    assert executor.tasks[-1].spans[-1].stop > used
    advise(waits, rel_error=0.001, n=300, use="CV", seed=1, executor=executor)
    assert executor.tasks[-1].spans[-1].stop == 300


def test_the_model_is_sent_once_to_each_worker_and_again_to_one_that_lacks_it(apart, monkeypatch):
    monkeypatch.setattr(supply, "_LOT_SECONDS", 0.0)

    def forgetful(task):
        if task.number == 6:
            parcels._opened.clear()

    executor = Elsewhere(forgetful)
    advice = advise(waits, n=100, use="CV", seed=1, executor=executor)
    assert 3 < sum(bool(task.source.named) for task in executor.tasks) <= 3 + 6 < len(executor.tasks)
    assert advice.to_dict() == advise(waits, n=100, use="CV", seed=1).to_dict()


def test_a_replication_that_keeps_killing_its_worker_is_named(apart):
    executor = Elsewhere(lambda task: any(150 in span for span in task.spans))
    with pytest.raises(ModelError, match="lost 3 times, the last in replication 150 "):
        advise(waits, n=300, use="CRUDE", seed=1, executor=executor)


def test_local_workers_give_the_serial_result_although_one_dies_and_leave_no_process(shop):
    alone = advise(shop.experiment, rel_error=0.002, seed=2).to_dict()
    shop.order("SIGKILL", 60)
    assert advise(shop.experiment, rel_error=0.002, seed=2, workers=2).to_dict() == alone
    assert not (shop.folder / "order").exists()
    workers = {process for _, process in shop.take_calls()} - {os.getpid()}
    assert len(workers) > 1 and not any(map(psutil.pid_exists, workers))


def test_a_dask_cluster_without_the_files_gives_the_serial_result_although_a_worker_is_killed(shop):
    from distributed import LocalCluster

    alone = advise(shop.experiment, rel_error=0.002, seed=2).to_dict()
    for name in ("shop.py", "rates.py"):
        (shop.folder / name).unlink()
    shop.order("SIGKILL", 60)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard the scheduler opens a port for HTTP, by default on every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=shop.folder,
    ) as cluster:
        advice = advise(shop.experiment, rel_error=0.002, seed=2, executor=cluster.scheduler_address)
    assert advice.to_dict() == alone
    assert not (shop.folder / "order").exists()
    assert len({process for _, process in shop.take_calls()} - {os.getpid()}) > 1


@pytest.mark.parametrize("worker_has_the_file", [True, False])
def test_a_module_reaches_a_worker_as_it_is_here(tmp_path, monkeypatch, worker_has_the_file):
    (tmp_path / "own_rates.py").write_text("RATE = 1\ndef rate():\n    return RATE\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("own_rates")
    module.RATE = 2
    parcel = parcels.pack(module.rate, module.rate)
    del sys.modules["own_rates"]
    if not worker_has_the_file:
        (tmp_path / "own_rates.py").unlink()
    assert parcels.unpack(parcel)() == 2
    sys.modules.pop("own_rates", None)


def test_threads_never_mix_streams():
    def run(seed, executor=None):
        model = lambda: time.sleep(1e-5) or waits()  # noqa: E731
        return advise(model, n=150, seed=seed, executor=executor).to_dict()

    alone = [run(1), run(2)]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(run, [1, 2])) == alone
        assert run(1, threads) == alone[0]


@pytest.mark.parametrize("use", ["CRUDE", "CV"])
def test_dasks_own_draws_are_not_the_models(use):
    from dask.sizeof import sizeof

    def run(messages):
        # Dask sizes up a long list from a random sample of it.
        advice = advise(lambda: sizeof(messages) and waits(), n=100, use=use, seed=1)
        return advice.result["y"].value, len(advice.to_dict()["inputs"])

    assert run([0] * 50) == run([0])


@pytest.mark.parametrize("in_thread", [False, True])
def test_advice_inside_a_model_is_refused(in_thread):
    def outer():
        if not in_thread:
            return advise(waits, n=20).result["y"].value
        with ThreadPoolExecutor(1) as threads:
            return threads.submit(advise, waits, n=20).result()

    with pytest.raises(AdvisorError, match="inside a model"):
        advise(outer, n=20, seed=1)


def test_a_bad_address_is_refused():
    with pytest.raises(AdvisorError, match="No Dask scheduler"):
        advise(waits, executor="tcp://127.0.0.1:port")


def test_a_model_that_cannot_be_sent_is_refused():
    steps = (step for step in range(9))
    with pytest.raises(AdvisorError, match="cannot be sent"):
        advise(lambda: waits() * bool(steps), n=50, seed=1, executor=Elsewhere())


@pytest.mark.parametrize(
    "arguments", [{"workers": 0}, {"workers": "all"}, {"executor": 4}, {"timeout": 0}, {"checkpoint": 3}]
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(AdvisorError, match=next(iter(arguments))):
        advise(example("bank"), **arguments)
