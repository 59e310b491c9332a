import json
import math
import sys

import numpy as np
import pytest

from advisor.experiments.goal import Goal
from advisor.runner.codec import Unreadable, decode, encode
from advisor.space.source import Detail, Request
from advisor.transformations.rows import Rows


def round_trip(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


@pytest.mark.parametrize(
    "value",
    [
        [None, True, 10**30, 0.1, -0.0, math.inf, math.nan, "é"],
        {1: (2, [3]), ("a", 1): frozenset({4}), "float": {"tuple": 1}},
        (np.float64(0.1), np.int32(3), np.bool_(True)),
        (Detail.DRAWS, Goal(n=20), Rows.of({"y": np.arange(2.0)})),
    ],
)
def test_values_keep_their_types(value):
    assert repr(round_trip(value)) == repr(value)


@pytest.mark.parametrize("order", "CF")
def test_arrays_keep_their_bits_and_layout(order):
    array = np.asarray(np.random.default_rng(1).random((3, 4)), order=order)
    copy = round_trip(array)
    assert np.array_equal(copy, array) and copy.strides == array.strides and copy.flags.writeable


@pytest.mark.parametrize("value", [print, object(), np.array([None]), Goal, Request(1, 2, 3)])
def test_other_things_are_not_saved(value):
    with pytest.raises(TypeError):
        encode(value)


@pytest.mark.parametrize(
    "document",
    [
        {"fractions:Fraction": []},
        {"advisor.runner.budget:Budget": []},
        {"advisor.__main__:main": []},
        {"rows": [["columns", 1]]},
        {"goal": [["m", 1]]},
        {"supplied": "print"},
        {"array": ["|O", [1], "C", "AAAAAAAAAAA="]},
        {"array": ["<f8", [2], "C", "AAAAAAAAAAA="]},
        {},
    ],
)
def test_only_our_own_values_are_read(document):
    with pytest.raises(Unreadable):
        decode(document)
    assert "advisor.__main__" not in sys.modules


def test_a_field_that_the_file_lacks_takes_its_default():
    assert decode({"goal": [["n", 20]]}) == Goal(n=20)
