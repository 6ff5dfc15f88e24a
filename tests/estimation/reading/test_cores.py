import numpy as np
import pytest

from estimation.reading import cores


@pytest.mark.parametrize("size", [0, 1, 8, 9, 16, 101])
def test_blocks_give_what_numpy_gives(size: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(cores, "_BLOCK", 8)
    random = np.random.default_rng(size)
    values, indices = random.integers(-20, 20, size), random.permutation(size)
    assert np.array_equal(cores.gathered(values, indices), values[indices])
    chosen = cores.selected(values > 0, (values, np.int16), (indices, np.int64))
    assert np.array_equal(chosen, [values[values > 0], indices[values > 0]])
    assert np.array_equal(cores.openings(values > 0), np.diff(values > 0, prepend=2) != 0)
    expected = np.sort(values)
    cores.sort(values)
    assert np.array_equal(values, expected)


def test_an_error_on_the_second_core_is_raised() -> None:
    with pytest.raises(ZeroDivisionError):
        cores.shared(lambda part: 1 / part, [1, 0])


def test_parts_made_ahead_keep_their_order_and_their_error() -> None:
    parts = cores.ahead(6 // number for number in (1, 7, 2, 0))
    assert [next(parts), next(parts), next(parts)] == [6, 0, 3]
    with pytest.raises(ZeroDivisionError):
        next(parts)
