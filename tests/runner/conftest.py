import pytest

from advisor.experiments.loading import load_experiment

# What the model does besides its sums is set by files, so that its text and parameters stay the same.
MODEL = """
import os, random, signal, time
from pathlib import Path
from rates import service_rate


def mishap(folder, mark):
    with open(f"{folder}/calls", "a") as log:
        log.write(f"{mark!r:30} {os.getpid():8}\\n")
        calls = log.tell() // 40
    order = Path(folder, "order")
    what, when = order.read_text().split() if order.exists() else ("", "")
    if what == "slow":
        time.sleep(float(when))
    elif when == repr(mark) or (when.isdigit() and calls >= int(when)):
        if when.isdigit():
            try:
                order.unlink()
            except FileNotFoundError:
                return
        if what == "raise":
            raise ZeroDivisionError("nobody came")
        if what == "hang":
            time.sleep(600)
        os.kill(os.getpid(), getattr(signal, what))


def shop(folder):
    servers = 1 if random.random() < 0.2 else 3
    work = sum(random.expovariate(service_rate()) for _ in range(5))
    print("work is", repr(work))
    mishap(folder, work)
    return work / servers + 10 * (servers == 1)
"""


class Shop:
    """A model in two files, which logs its calls and can be told to fail at one."""

    def __init__(self, folder):
        self.folder, self.checkpoint = folder, folder / "run.checkpoint"
        (folder / "shop.py").write_text(MODEL)
        (folder / "rates.py").write_text("def service_rate():\n    return 2.0\n")
        self.command = ["run", f"{folder}/shop.py:shop", "--set", f"folder={folder}"]
        self.experiment = load_experiment(self.command[1], params={"folder": str(folder)})

    def order(self, what, when):
        """`when` is a count of calls from now, for once, or the mark of one replication, for every time."""
        self.take_calls()
        (self.folder / "order").write_text(f"{what} {when}")

    def take_calls(self):
        """Each call's mark and process, since this was last asked."""
        log = self.folder / "calls"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [(line.split()[0], int(line.split()[1])) for line in lines]


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)
