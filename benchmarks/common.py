"""What the benchmarks share: their command line, seeds spread over processes, and Markdown tables."""

import argparse
import os
import time
from functools import partial

import numpy as np
from loky import get_reusable_executor
from threadpoolctl import threadpool_limits

BANK, QUEUE, CLINIC, ASIAN, BY_90, PAST_300 = 239.252021, 7.344205, 46.75, 8.474290, 0.924543, 9.981e-7
_settings = argparse.Namespace(scale=1.0, processes=1)


def main(description, *parts):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(part.__name__ for part in parts)}")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of seeds")
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="for seeds; timings use one")
    parser.parse_args(namespace=_settings)
    with threadpool_limits(1):
        for part in parts:
            if not _settings.parts or part.__name__ in _settings.parts:
                print(f"\n## {part.__doc__}\n", flush=True)
                part()


def over_seeds(function, seeds, *arguments):
    """function(*arguments, seed) for seeds 0, 1, ..."""
    count, call = max(2, round(seeds * _settings.scale)), partial(function, *arguments)
    if _settings.processes == 1:
        return [call(seed) for seed in range(count)]
    pool = get_reusable_executor(_settings.processes, env={"OPENBLAS_NUM_THREADS": "1"}, timeout=600)
    return list(pool.map(call, range(count), chunksize=max(1, count // 50)))


def timed(function, *arguments, **keywords):
    """The processor seconds taken, and the result."""
    start = time.process_time()
    result = function(*arguments, **keywords)
    return time.process_time() - start, result


def first(result):
    return next(iter(result.values()))


def coverage(estimates, truth):
    return float(np.mean([estimate.interval[0] <= truth <= estimate.interval[1] for estimate in estimates]))


def squared_error(estimates, truth):
    return float(np.mean([(estimate.value - truth) ** 2 for estimate in estimates]))


def commonest(names):
    name = max(sorted(set(names)), key=names.count)
    return name if names.count(name) == len(names) else f"{name} ({names.count(name) / len(names):.0%})"


def heading(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    texts = [
        (f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.3g}") if isinstance(cell, float) else str(cell)
        for cell in cells
    ]
    print("| " + " | ".join(texts) + " |", flush=True)
