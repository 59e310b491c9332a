"""How long runs scale: speed-up on local workers, the coordinator's cost, memory, and checkpoints.

Run it on an idle machine: python benchmarks/scaling.py. `--scale 0.1` gives a quick look.
"""

import argparse
import random
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from advisor import advise, example
from advisor.experiments.calling import ModelCall

WORKERS = 2
CHUNK = 25  # replications in each of the plain pool's tasks


def cheap():
    return max(random.expovariate(1.0) for _ in range(5))


def plain_clinics(seeds):
    call = ModelCall(example("clinic"))
    with call.prepared():
        for seed in seeds:
            random.seed(seed)
            call(**dict.fromkeys(call.wants & {"seed"}, seed))


def plain_pool(count):
    # Spawned as the advisor's workers are, so that both wait for Python and the libraries to load.
    with ProcessPoolExecutor(WORKERS, get_context("spawn")) as pool:
        list(pool.map(plain_clinics, [range(k, min(k + CHUNK, count)) for k in range(0, count, CHUNK)]))


def timed(function, *arguments, **keywords):
    """Seconds on the clock, and of this process's own time."""
    clock, own = time.perf_counter(), time.process_time()
    function(*arguments, **keywords)
    return time.perf_counter() - clock, time.process_time() - own


def speed_up(count):
    clinic = example("clinic")
    advise(clinic, n=50, seed=0)  # loads what the first call loads
    plain = timed(plain_clinics, range(count))[0] / timed(plain_pool, count)[0]
    serial = timed(advise, clinic, n=count, seed=1)[0]
    parallel, own = timed(advise, clinic, n=count, seed=1, workers=WORKERS)
    yield f"Clinic, {count:,} runs: speed-up of a plain pool of {WORKERS}", f"{plain:.2f}"
    yield f"Speed-up with workers={WORKERS}", f"{serial / parallel:.2f}"
    yield "As a share of the plain pool's (target: 90%)", f"{serial / parallel / plain:.0%}"
    yield "Coordinator's time per run, first look and fits included", f"{1e3 * own / count:.2f} ms"
    yield "Workers that one coordinator can feed with the clinic", f"{(serial - own) / own:.0f}"
    yield "The same, if a run takes 1 s", f"{count / own:,.0f}"


def peak_megabytes(count):
    advise(cheap, n=count, seed=1, workers=WORKERS)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def memory(counts):
    for count in counts:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peak = fresh.submit(peak_megabytes, count).result()
        yield f"Coordinator's peak memory, {count:,} runs of a cheap model", f"{peak:.0f} MB"


def checkpoints(name, count):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run")
        unsaved = timed(advise, example(name), n=count, seed=1)[0]
        saved, resumed = (timed(advise, example(name), n=count, seed=1, checkpoint=path)[0] for _ in range(2))
        figures = f"{path.stat().st_size / 1e6:.1f} MB; {unsaved:.1f} s, {saved:.1f} s, {resumed:.1f} s"
    yield f"Checkpoint of {name}, {count:,} runs: size; time without, with, and to resume", figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every number of runs")
    scale = parser.parse_args().scale
    print("| Measure | Figure |\n|---|---|")
    for rows in (
        speed_up(round(5_000 * scale)),
        memory([round(10_000 * scale), round(100_000 * scale)]),
        checkpoints("clinic", round(2_000 * scale)),
        checkpoints("asian", round(5_000_000 * scale)),
    ):
        for measure, figure in rows:
            print(f"| {measure} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
