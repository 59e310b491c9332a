import numpy as np
import pytest

from advisor import know


@pytest.fixture
def days():
    """A small shop: the mean of served is 0.1·60 + 0.3·85 + 0.6·100 = 91.5."""

    def days(count, seed=0):
        rng = np.random.default_rng(seed)
        tills, arrived = rng.choice([1, 2, 3], count, p=[0.1, 0.3, 0.6]), rng.poisson(100, count)
        served = rng.binomial(arrived, np.array([0.6, 0.85, 1.0])[tills - 1])
        return {"served": served, "arrived": arrived, "left": arrived - served, "tills": tills}

    return days


@pytest.fixture
def known():
    return [
        know.mean("arrived", 100),
        know.strata("tills", {1: 0.1, 2: 0.3, 3: 0.6}),
        know.independent("arrived", "tills"),
    ]


@pytest.fixture
def saved(tmp_path):
    def saved(rows, delimiter=",", top=(), quote=""):
        lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows]
        path = tmp_path / "runs.csv"
        path.write_text("\n".join([*top, *lines]) + "\n", encoding="utf-8")
        return path

    return saved
