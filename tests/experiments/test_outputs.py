import math
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest

from advisor.errors import AdvisorError
from advisor.experiments.outputs import ignored_fields, scalar_outputs, stack_outputs, vector_outputs


@pytest.mark.parametrize(
    "raw",
    [
        {"a": 1, "b": 2.0},
        {"a": True, "b": np.array([2]), "note": "text"},
        namedtuple("Result", "a b")(1, np.float32(2)),
        make_dataclass("Result", ["a", "b"])(1, 2),
        pd.Series({"a": 1, "b": 2}),
        pd.DataFrame({"a": [1], "b": [2.0], "note": ["text"]}),
    ],
)
def test_records_give_their_numeric_fields(raw):
    assert scalar_outputs(raw) == {"a": 1, "b": 2}


def test_numbers_tuples_and_nested_results_get_names():
    assert scalar_outputs(np.bool_(True)) == {"y": 1}
    assert scalar_outputs((1, [2, 3], 4)) == {"y0": 1, "y2": 4}
    assert scalar_outputs({"wait": {"mean": 2}, 3: 4}) == {"wait.mean": 2, "3": 4}
    assert math.isnan(scalar_outputs({"wait": None})["wait"])


def test_fields_that_are_left_out_can_be_reported():
    assert ignored_fields({"a": 1, "log": [1, 2], "b": {"label": "3"}}) == ["log", "b.label"]


@pytest.mark.parametrize("raw", ["3", [1, 2], np.ones(3), {"waits": [1, 2]}, {}, pd.DataFrame({"a": [1, 2]})])
def test_a_result_without_a_number_points_to_the_remedy(raw):
    with pytest.raises(AdvisorError, match="--output"):
        scalar_outputs(raw)


@pytest.mark.parametrize(
    ("raw", "names"),
    [
        (np.arange(3), ["y"]),
        ([0, 1, 2], ["y"]),
        (pd.Series([0, 1, 2]), ["y"]),
        ((np.arange(3), np.arange(3)[:, None]), ["y0", "y1"]),
        ([np.arange(3), np.arange(3)], ["y0", "y1"]),
        (pd.DataFrame({"a": [0, 1, 2], "note": list("123")}), ["a"]),
        ({"a": np.arange(3), "paths": np.ones((3, 4))}, ["a"]),
    ],
)
def test_vectorised_results_have_a_value_per_replication(raw, names):
    outputs = vector_outputs(raw, 3)
    assert {name: list(values) for name, values in outputs.items()} == {name: [0, 1, 2] for name in names}


def test_a_vectorised_result_that_is_already_averaged_is_refused():
    with pytest.raises(AdvisorError, match="before they are averaged"):
        vector_outputs(2.5, 3)


def test_stacking_fills_gaps_and_refuses_infinity():
    np.testing.assert_equal(stack_outputs([{"a": 1}, {"a": 2, "b": 3}]), {"a": [1, 2], "b": [np.nan, 3]})
    with pytest.raises(AdvisorError, match="'a' was infinite"):
        stack_outputs([{"a": math.inf}])
