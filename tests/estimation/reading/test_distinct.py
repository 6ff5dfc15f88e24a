"""Long columns are coded by a hash table of our own, which must agree with Python's."""

import numpy as np
import pyarrow as pa
import pytest

from estimation.reading import distinct, vocabulary


@pytest.fixture(autouse=True)
def short_chunks(monkeypatch):
    monkeypatch.setattr(distinct, "_SHORTEST_CHUNK", 5)


def assert_coded(chunks):
    texts = [text for chunk in chunks for text in chunk]
    # A slice shares its buffers with texts that are not its own.
    sliced = [pa.array(["before", *chunk, "\0after"])[1:-1] for chunk in chunks]
    in_blocks = distinct.distinct_columns(([chunk] for chunk in sliced), 1)
    for values, codes in [*in_blocks, distinct.distinct(pa.concat_arrays(sliced))]:
        values.validate(full=True)
        assert values.take(codes).to_pylist() == texts
        assert sorted(values.to_pylist()) == sorted(set(texts))


@pytest.mark.parametrize("seed", range(40))
def test_random_chunks(seed):
    random = np.random.default_rng(seed)
    chunks = []
    for _ in range(random.integers(1, 8)):
        stem = ["", "", "é", "ring-of", "ring-of-9", "x" * 21, "x" * 29, "x" * 31, "a\0"][random.integers(9)]
        digits = random.choice([0, 3])
        numbers = random.integers(random.choice([2, 300, 1000]), size=random.choice([0, 3, 50, 900]))
        chunks.append([f"{stem}{number:0{digits}d}" for number in numbers])
    assert_coded(chunks)


@pytest.mark.parametrize("first", [0, 1, 7, 8, 9, 16, 32, 33])
@pytest.mark.parametrize("second", [0, 8, 17, 32])
def test_a_text_keeps_its_code_when_longer_ones_come(first, second):
    chunks = [[f"{n % 700:040d}"[40 - length :] for n in range(1000)] for length in (first, second)]
    assert_coded([chunks[0], chunks[1], chunks[0], chunks[0] + chunks[1]])


@pytest.mark.parametrize("slot", [0, -1])
def test_texts_that_all_want_one_slot(monkeypatch, slot):
    def home(self, words):
        return np.full(len(words[0]), slot % len(self._slots))

    monkeypatch.setattr(vocabulary.Vocabulary, "_home", home)
    assert_coded([[f"ring-of-{n % most}" for n in range(2 * most)] for most in (5, 40, 300)])


@pytest.mark.parametrize("count", [0, 255, 256, 257, 65_535, 65_536, 65_537, 250_000])
def test_narrow_codes_hold_every_value(count):
    assert_coded([[str(n) for n in range(count)]])
