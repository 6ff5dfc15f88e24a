"""The distinct values of a column of text, and which of them each row has."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from estimation.reading import cores
from estimation.reading.vocabulary import Vocabulary, words_of

Coded = tuple[pa.Array, NDArray[np.integer]]

_SHORTEST_CHUNK = 10_000  # Below this, Arrow is the quicker.
_LONGEST_CHUNK = 100_000


class Coder:
    """Takes a column in chunks, so that a long one is never in memory as text."""

    def __init__(self) -> None:
        self._vocabulary = Vocabulary()
        self._numbers: list[NDArray[np.int32]] = []
        self._rest: list[pa.Array] = []
        """The first chunk that did not suit the vocabulary, and all after it."""

    def add(self, texts: pa.Array) -> None:
        suits = not self._rest and len(texts) >= (1 if self._numbers else _SHORTEST_CHUNK)
        if suits and texts.type == pa.string() and (words := words_of(texts)):
            numbers = self._vocabulary.numbers(words)
            self._numbers.append(numbers.astype(np.min_scalar_type(numbers.max()), copy=False))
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


def distinct(texts: pa.Array | pa.ChunkedArray) -> Coded:
    coder = Coder()
    for chunk in texts.chunks if isinstance(texts, pa.ChunkedArray) else [texts]:
        for start in range(0, len(chunk), _LONGEST_CHUNK):
            coder.add(chunk[start : start + _LONGEST_CHUNK])
    return coder.finish()
