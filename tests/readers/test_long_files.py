"""The fast paths must read just what the careful ones do."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from advisor.readers.decimals import plain_numbers
from advisor.readers.table import read_table

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=16_000) * 10.0 ** RNG.integers(-300, 300, 16_000)
CELLS = list(map(repr, VALUES.tolist()))


@pytest.mark.parametrize(
    "odd", ["", "7", "-3E+5", "+4", ".5", "5.", " 2 ", "inf", "1e999", "1e-999", "9" * 40]
)
def test_a_long_column_is_read_to_the_last_bit(odd):
    expected = float(odd or "nan")
    found = plain_numbers("\0".join([odd, *CELLS, odd, odd]))
    assert_array_equal(found, [expected, *VALUES, expected, expected])


@pytest.mark.parametrize(
    "odd", ["2024-01-02", "1.2.3", "1e", "1e+", "e5", "1 2", "3 h", "-", "--1", "1e2.5", "5%"]
)
def test_a_cell_that_only_begins_as_a_number_is_not_cut_short(odd):
    with pytest.raises(ValueError, match="convert"):
        plain_numbers("\0".join([*CELLS, odd, "1"]))


@pytest.mark.parametrize("quote", ["", '"'])
def test_irregular_rows_deep_in_a_file_keep_their_place(tmp_path, quote):
    lines = [f"{quote}{row}{quote},{quote}{cell}{quote},x" for row, cell in enumerate(CELLS)]
    lines[4_000] += "\n\n,,"
    lines[8_000] = lines[8_000].removesuffix(",x")
    lines[9_000] = "9000,NA,x"
    lines[12_000] = lines[12_000].removesuffix("x") + '"one,\ntwo"'
    (tmp_path / "runs.csv").write_text("\n".join(["Title", "k,y,remark", *lines, "Mean,0,"]))
    table = read_table(tmp_path / "runs.csv")
    assert_array_equal(table.column("y").numbers(), np.where(np.arange(16_000) == 9_000, np.nan, VALUES))
    assert table.rows[[0, 4_001, 12_001]].tolist() == [3, 4_006, 12_007]
    assert [table.column("remark").text[row] for row in (8_000, 12_000, 15_999)] == ["", "one,\ntwo", "x"]
    assert "'na' was read as an empty cell" in " ".join(table.notes)
