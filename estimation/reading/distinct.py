"""The distinct values of a column of text, and which of them each row has."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from estimation.reading import cores

_WORD = 8
_LONGEST = 2 * _WORD
_SAMPLE = 20_000
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], np.uint64)


def are_many(texts: pa.Array | pa.ChunkedArray) -> bool:
    """Whether the values are as varied as rings, and more so than dates."""
    return len(texts[:_SAMPLE].unique()) > _SAMPLE / 2


def distinct(texts: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, NDArray[np.int32]]:
    # Arrow is quick while the values are few. Many short ones are several times quicker to sort as integers.
    if texts.type == pa.string() and len(texts) > 5 * _SAMPLE and are_many(texts):
        chunks = [c for c in (texts.chunks if isinstance(texts, pa.ChunkedArray) else [texts]) if len(c)]
        longest = max(int(np.diff(_offsets(chunk)).max()) for chunk in chunks)
        if longest <= _LONGEST and all(_bytes(chunk).all() for chunk in chunks):
            return _by_sorting([_words(chunks, skip) for skip in range(0, longest, _WORD)])
    encoded = texts.dictionary_encode()
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


def _bytes(chunk: pa.Array) -> NDArray[np.uint8]:
    return np.frombuffer(chunk.buffers()[2] or b"", np.uint8)[: _offsets(chunk)[-1]]


def _offsets(chunk: pa.Array) -> NDArray[np.int32]:
    return np.frombuffer(chunk.buffers()[1], np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]


def _words(chunks: list[pa.Array], skip: int) -> NDArray[np.uint64]:
    """Eight bytes of each text, from `skip` on. Zeros fill the rest, so no text may have a NUL."""
    bounds = np.cumsum([0, *map(len, chunks)])
    words = cores.empty(bounds[-1], np.uint64)

    def fill(index: int) -> None:
        offsets = _offsets(chunks[index])
        data = np.append(_bytes(chunks[index]), np.zeros(_LONGEST, np.uint8))
        at_every_byte = np.ndarray(len(data) - _WORD + 1, "<u8", data, strides=(1,))
        lengths, out = np.diff(offsets), words[bounds[index] : bounds[index + 1]]
        if (
            lengths.min() == lengths.max() > 0
        ):  # Rings of one length are evenly spaced, and need no gathering.
            spaced = at_every_byte[offsets[0] + skip : offsets[-1] + skip : lengths[0]]
            np.bitwise_and(spaced, _MASKS.take(lengths[0] - skip, mode="clip"), out=out)
        else:
            np.bitwise_and(
                at_every_byte[offsets[:-1] + skip], _MASKS.take(lengths - skip, mode="clip"), out=out
            )

    cores.shared(fill, range(len(chunks)))
    return words


def _by_sorting(words: list[NDArray[np.uint64]]) -> tuple[pa.Array, NDArray[np.int32]]:
    """Each row's number goes below a hash of its text, so that one sort brings like rows together."""
    size = len(words[0])
    bits = size.bit_length()
    row_mask = (1 << bits) - 1

    def keys_of(at: slice) -> NDArray[np.uint64]:
        hashes = words[0][at] * _SCRAMBLE
        for word in words[1:]:
            hashes = ((hashes ^ hashes >> 32) + word[at]) * _SCRAMBLE
        return hashes >> bits << bits | np.arange(at.start, at.stop, dtype=np.uint64)

    keys = cores.built(keys_of, size, np.uint64)
    cores.sort(keys)
    changes = cores.in_blocks(
        lambda at: np.flatnonzero(keys[1:][at] ^ keys[at] > row_mask) + (at.start + 1), size - 1
    )
    starts = np.concatenate([[0], *changes])
    keys &= row_mask
    rows = keys.view(np.int64)
    found = np.column_stack([cores.gathered(word, rows[starts]) for word in words])
    # In alphabetical order, which is nearly all the work of sorting a log's ids later.
    order = np.argsort(found[:, 0].byteswap())
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    found, codes = found.take(order, axis=0), cores.empty(size, np.int32)
    ranks = np.repeat(rank, np.diff(starts, append=size))
    cores.in_blocks(lambda at: codes.put(rows[at], ranks[at]), size)

    def mismatched(at: slice) -> NDArray[np.bool_]:
        known = found.take(codes[at], axis=0).T
        return np.any([one != word[at] for one, word in zip(known, words, strict=True)], axis=0)

    # Now and then two texts share a hash. The rows of the second get a value of their own.
    wrong = cores.built(mismatched, size, bool)
    if wrong.any():
        more, which = np.unique(np.column_stack([word[wrong] for word in words]), axis=0, return_inverse=True)
        codes[wrong], found = len(found) + which.ravel(), np.vstack([found, more])
    padded = found.astype("<u8").view(f"S{_WORD * len(words)}").ravel()
    return pa.array(padded, pa.binary()).cast(pa.string()), codes
