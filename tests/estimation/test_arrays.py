import numpy as np
import pytest

from estimation.arrays import openings


@pytest.mark.parametrize("size", [0, 1, 101])
def test_openings_are_where_the_value_changes(size):
    values = np.random.default_rng(size).integers(2, size=size)
    assert np.array_equal(openings(values), np.diff(values, prepend=2) != 0)
