"""The distinct values of a column of text, and which of them each row has."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from estimation.reading import cores
from estimation.reading.vocabulary import Vocabulary, Words, words_of

Coded = tuple[pa.Array, NDArray[np.integer]]

_SHORTEST_CHUNK = 10_000  # Below this, Arrow is the quicker.
_LONGEST_CHUNK = 100_000


class _Coder:
    def __init__(self) -> None:
        self._vocabulary = Vocabulary()
        self._numbers: list[NDArray[np.integer]] = []
        self._rest: list[pa.Array] = []
        """The first chunk that did not suit the vocabulary, and all after it."""

    def add(self, texts: pa.Array, words: Words | None) -> None:
        if words and not self._rest and (self._numbers or len(texts) >= _SHORTEST_CHUNK):
            numbers = self._vocabulary.numbers(words)
            self._numbers.append(numbers.astype(np.min_scalar_type(numbers.max())))
        elif len(texts):
            self._rest.append(texts.dictionary_encode())

    def finish(self) -> Coded:
        if self._numbers and not self._rest:
            return self._numbered()
        if self._numbers:
            values, codes = self._numbered()
            self._rest.insert(0, pa.DictionaryArray.from_arrays(codes.astype(np.int32), values))
        whole = pa.concat_arrays(self._rest or [pa.array([], pa.string()).dictionary_encode()])
        return whole.dictionary, whole.indices.to_numpy().astype(np.min_scalar_type(len(whole.dictionary)))

    def _numbered(self) -> Coded:
        values, place = self._vocabulary.in_order()
        bounds = np.cumsum([0, *map(len, self._numbers)])
        place = place.astype(np.min_scalar_type(len(values)))
        codes = np.empty(bounds[-1], place.dtype)
        cores.shared(
            # To check the indices, NumPy would fill a copy first.
            lambda k: place.take(self._numbers[k], out=codes[bounds[k] : bounds[k + 1]], mode="clip"),
            range(len(self._numbers)),
        )
        return values, codes


def distinct(texts: pa.Array) -> Coded:
    coder = _Coder()
    for start in range(0, len(texts), _LONGEST_CHUNK):
        chunk = texts[start : start + _LONGEST_CHUNK]
        coder.add(chunk, words_of(chunk) if len(texts) >= _SHORTEST_CHUNK else None)
    return coder.finish()


def distinct_columns(blocks: Iterator[list[pa.Array]], width: int) -> list[Coded]:
    """For a table that comes in blocks of rows, and so is never in memory as text."""
    coders = [_Coder() for _ in range(width)]
    for block in cores.ahead([(texts, words_of(texts)) for texts in block] for block in blocks):
        for coder, chunk in zip(coders, block, strict=True):
            coder.add(*chunk)
    return cores.shared(_Coder.finish, coders)
