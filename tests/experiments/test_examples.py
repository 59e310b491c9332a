import random
from itertools import islice

import numpy as np
import pytest

from advisor.errors import AdvisorError
from advisor.experiments.examples import EXAMPLES, example
from advisor.experiments.loading import load_experiment
from advisor.shipped import shipped_folder


def agrees(values, exact):
    return abs(np.mean(values) - exact) < 4 * np.std(values) / len(values) ** 0.5


def test_every_shipped_model_is_listed_and_loads():
    assert {item.path for item in EXAMPLES.values()} == set(shipped_folder("models").glob("*.py"))
    assert [example(name).name for name in EXAMPLES] == list(EXAMPLES)
    with pytest.raises(AdvisorError, match="bank, clinic"):
        example("bnak")


@pytest.mark.parametrize(
    ("name", "params", "output", "exact"),
    [
        ("bank", {}, "arrived", 247.5),
        ("bank", {}, "served", 239.252021),
        ("clinic", {}, "stay", 46.75),
        ("mm1", {"rho": 0.7}, "wait", 2.281481),
        ("lindley", {}, "wait", 7.344205),
    ],
)
def test_the_queues_have_their_known_means(name, params, output, exact):
    model = example(name).model
    random.seed(1)
    assert agrees([model(**params)[output] for _ in range(120)], exact)


@pytest.mark.parametrize(
    ("s", "S", "exact"), [(20, 40, 114.176280), (20, 80, 112.742424), (60, 100, 147.382074)]
)
def test_the_inventory_has_its_known_costs(s, S, exact):
    model = example("inventory").model
    assert agrees([model(s=s, S=S, seed=seed)["cost"] for seed in range(2000)], exact)


@pytest.mark.parametrize(("name", "exact"), [("asian", 8.474290), ("geometric", 8.024703)])
def test_the_options_have_their_known_prices(name, exact):
    model = load_experiment(f"{EXAMPLES['asian'].path}:{name}", vectorized=True).model
    np.random.seed(1)
    assert agrees(model(n=400_000)["price"], exact)


def test_the_stream_has_its_long_run_wait():
    random.seed(1)
    waits = [item["wait"] for item in islice(example("queue_stream").model(rho=0.5), 100_000)]
    assert agrees(np.reshape(waits, (50, -1)).mean(axis=1), 1.0)
