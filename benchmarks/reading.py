"""Time and memory of reading a table of 20 columns, as its rows grow.

    python benchmarks/reading.py

Each file is read in a fresh process. Digits cost time: pandas writes all 17, and most simulators about 6.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from advisor.readers.table import read_table

COLUMNS = 20
BLOCK = 10_000
SIZES = (250_000, 1_000_000)
STYLES = {
    "6 digits": (",", "{:.6g}".format),
    "17 digits": (",", repr),
    "6 digits, quoted": (",", '"{:.6g}"'.format),
    "decimal commas": (";", lambda value: f"{value:.6g}".replace(".", ",")),
}


def write(path, rows, delimiter, spell):
    values = np.random.default_rng(1).lognormal(size=(BLOCK, COLUMNS)).tolist()
    block = "".join(delimiter.join(map(spell, row)) + "\n" for row in values)
    with path.open("w") as file:
        file.write(delimiter.join(f"output {k}" for k in range(COLUMNS)) + "\n")
        file.writelines([block] * (rows // BLOCK))


def read(path):
    start = time.process_time()
    cells = sum(len(column.numbers()) for column in read_table(path).columns)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return cells // COLUMNS, seconds, peak


def yardstick(path):
    """numpy's own reader on the plainest file, which shows how fast this machine is."""
    write(path, SIZES[-1], *STYLES["6 digits"])
    start = time.process_time()
    np.loadtxt(path, delimiter=",", skiprows=1)
    return time.process_time() - start


def main():
    print(f"{'numbers':<18}{'rows':>10}{'file MB':>9}{'seconds':>9}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        for style, (delimiter, spell) in STYLES.items():
            for size in SIZES:
                write(path, size, delimiter, spell)
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    rows, seconds, peak = pool.apply(read, (path,))
                megabytes = path.stat().st_size / 1e6
                print(f"{style:<18}{rows:>10,}{megabytes:>9.0f}{seconds:>9.1f}{peak / 1e6:>9.0f}")
        print(f"numpy.loadtxt takes {yardstick(path):.1f} s over {SIZES[-1]:,} rows of 6 digits.")


if __name__ == "__main__":
    main()
