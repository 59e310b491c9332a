import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from click.testing import CliRunner

from advisor import Experiment, ModelError, advise
from advisor.cli.main import main
from advisor.runner.time_limit import is_call_left_behind


def marks_of(shop, **arguments):
    """Each replication's mark, by number."""
    advise(shop.experiment, n=400, seed=1, **arguments)
    return [mark for mark, _ in shop.take_calls()]


@pytest.mark.parametrize(("use", "number"), [("STRAT+CV", 333), ("RQMC", 333), ("CV", 40)])
def test_a_failure_is_named_and_replayed_alone(shop, use, number):
    mark = marks_of(shop, use=use)[number]
    shop.order("raise", mark)
    command = [*shop.command, "-n", "400", "--use", use, "--seed", "1"]
    failed = CliRunner().invoke(main, command)
    assert failed.exit_code == 1 and f"--seed 1 --replay {number}" in failed.stderr
    shop.take_calls()

    replayed = CliRunner().invoke(main, [*command, "--replay", str(number)])
    assert replayed.exit_code == 1 and replayed.stdout == f"work is {mark}\n"
    assert "in mishap" in replayed.stderr and "nobody came" in replayed.stderr
    assert len(shop.take_calls()) < 150


def test_a_replication_that_does_not_fail_can_be_replayed(shop):
    mark = marks_of(shop)[200]
    command = [*shop.command, "-n", "400", "--seed", "1", "--json", "--replay"]
    replayed = CliRunner().invoke(main, [*command, "200"])
    assert json.loads(replayed.stdout)["replayed"] == "replication 200" and mark in replayed.stderr
    assert "ends before" in CliRunner().invoke(main, [*command, "400"]).stderr
    assert "--seed" in CliRunner().invoke(main, [*shop.command, "--replay", "5"]).stderr


@pytest.mark.parametrize("number", [1, 250])
def test_in_python_the_error_replays_itself(shop, capsys, number):
    mark = marks_of(shop)[number]
    shop.order("raise", mark)
    with pytest.raises(ModelError) as failure:
        advise(shop.experiment, n=400, seed=1)
    assert failure.value.replication == number
    with pytest.raises(ZeroDivisionError):
        failure.value.replay()
    assert capsys.readouterr().out.endswith(f"work is {mark}\n")


def test_a_vectorised_failure_replays_its_block():
    def model(rng, n):
        draws = rng.random(n)
        if draws.max() > 1 - 1e-5:
            raise ValueError(draws.max())
        return draws

    with pytest.raises(ModelError, match="replications") as failure:
        advise(Experiment(model, vectorized=True), n=10**7, use="CRUDE", seed=1)
    with pytest.raises(ValueError) as again:
        failure.value.replay()
    assert str(again.value) in str(failure.value)


@pytest.mark.parametrize("number", [1, 250])
def test_a_replication_that_passes_the_timeout_is_named(shop, number):
    shop.order("hang", marks_of(shop)[number])
    with pytest.raises(ModelError, match=f"timeout of 0.5 s in replication {number}\\.") as failure:
        advise(shop.experiment, n=400, seed=1, timeout=0.5)
    assert "time.sleep" in failure.value.trace


@pytest.mark.parametrize("waiting", [False, True])
def test_the_timeout_names_the_replication_in_other_threads(waiting):
    released, draws = threading.Event(), []
    advise(lambda: draws.append(random.random()) or 0, n=400, use="CRUDE", seed=1)

    def model():
        draw = random.random()
        while draw == draws[250] and not released.is_set():
            waiting and released.wait()
        return draw

    def stuck_at():
        with pytest.raises(ModelError, match="timeout") as failure:
            advise(model, n=400, use="CRUDE", seed=1, timeout=0.3)
        return failure.value.replication

    try:
        with ThreadPoolExecutor(1) as threads:
            assert threads.submit(stuck_at).result() == 250
    finally:
        released.set()
        wait_until(lambda: not is_call_left_behind())


@pytest.mark.parametrize("calls", [40, 300])
def test_ctrl_c_in_python_raises_with_the_estimate_so_far(shop, calls):
    shop.order("SIGINT", calls)
    with pytest.raises(KeyboardInterrupt) as interruption:
        advise(shop.experiment, n=400, seed=1, checkpoint=shop.checkpoint)
    result = interruption.value.partial.result
    assert not result.converged and result.replications < calls and "unfinished" in " ".join(result.warnings)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    resumed = advise(shop.experiment, n=400, checkpoint=shop.checkpoint)
    assert resumed.to_dict() == advise(shop.experiment, n=400, seed=1).to_dict()


def wait_until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.05)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_command_leaves_no_process_behind(shop, ending):
    shop.order("slow", 0.002)
    command = [sys.executable, "-m", "advisor", *shop.command, "-n", "1000000", "--workers", "2"]
    log = shop.folder / "calls"
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0
    ) as process:
        wait_until(lambda: process.poll() is not None or (log.exists() and log.stat().st_size > 40 * 200))
        children = psutil.Process(process.pid).children(recursive=True)
        # A terminal sends Ctrl-C to the workers too.
        os.killpg(process.pid, ending) if ending == signal.SIGINT else process.kill()
        output, errors = process.communicate(timeout=120)
    wait_until(lambda: not any(map(is_alive, children)))
    assert len(children) >= 2
    if ending == signal.SIGINT:
        assert process.returncode == 130 and "Traceback" not in errors
        assert "unfinished" in output and "±" in output.replace("+/-", "±")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
