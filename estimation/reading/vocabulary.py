"""A hash table of short texts that looks up a whole array at a time.

A text is held as 64-bit words, padded with zeros. Comparing those with NumPy is several times quicker than
Arrow's or pandas' tables, which take one text at a time.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Words = list[NDArray[np.uint64]]
"""The first eight bytes of every text, then the next eight, and so on."""

_WORD = 8
_LONGEST = 4 * _WORD
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], np.uint64)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_SLOTS_PER_TEXT = 3


def words_of(texts: pa.StringArray) -> Words | None:
    """None if there is no text, or one is too long, or has a NUL, which could not be told from the padding."""
    if texts.type != pa.string() or not len(texts):
        return None
    offsets = np.frombuffer(texts.buffers()[1], np.int32)[texts.offset : texts.offset + len(texts) + 1]
    octets = np.frombuffer(texts.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    lengths = np.diff(offsets)
    longest = int(lengths.max())
    if longest > _LONGEST or octets.min(initial=1) == 0:
        return None
    padded = np.append(octets, np.zeros(_LONGEST, np.uint8))
    from_each_byte = np.ndarray(len(padded) - _WORD + 1, "<u8", padded, strides=(1,))
    skips = range(0, longest or 1, _WORD)
    if len(octets) == longest * len(texts) > 0:  # Texts of one length are evenly spaced.
        return [from_each_byte[k::longest][: len(texts)] & _MASKS[min(longest - k, _WORD)] for k in skips]
    starts = np.subtract(offsets[:-1], offsets[0], dtype=np.intp)
    return [from_each_byte[k:][starts] & _MASKS.take(lengths - k, mode="clip") for k in skips]


def _texts_of(words: Words) -> pa.StringArray:
    padded = np.column_stack(words).astype("<u8", copy=False).view(np.uint8)
    offsets = np.zeros(len(padded) + 1, np.int32)
    np.cumsum(np.strings.str_len(padded.view(f"S{padded.shape[1]}")), out=offsets[1:])
    return pa.StringArray.from_buffers(len(padded), pa.py_buffer(offsets), pa.py_buffer(padded[padded > 0]))


class Vocabulary:
    """Numbers texts from 1, as they are met. A text whose slot is taken goes in the next free one."""

    def __init__(self) -> None:
        self._size = 1
        # A free slot holds 0. Text 0 is not UTF-8, so that nothing matches it.
        self._words: Words = [_MASKS[-1:].copy()]
        self._slots = np.zeros(0, np.int32)

    def numbers(self, words: Words) -> NDArray[np.int32]:
        while len(self._words) < len(words):
            self._words.append(np.zeros_like(self._words[0]))
        words = words + [np.zeros_like(words[0]) for _ in self._words[len(words) :]]
        self._reserve(self._size + len(words[0]))
        slot = self._home(words)
        numbers = self._slots.take(slot)
        rows = self._unlike(numbers, words)
        slot = slot[rows]
        while rows.size:
            new = self._claim(slot)
            fresh = np.arange(self._size, self._size + len(new))
            self._slots[slot[new]] = fresh
            for known, word in zip(self._words, words, strict=True):
                known[fresh] = word[rows[new]]
            self._size += len(new)
            numbers[rows] = found = self._slots.take(slot)
            left = self._unlike(found, [word[rows] for word in words])
            rows, slot = rows[left], self._next(slot[left])
        return numbers

    def in_order(self) -> tuple[pa.Array, NDArray[np.int32]]:
        """The texts, sorted by their first eight bytes, and for each number the place of its text."""
        words = [word[1 : self._size] for word in self._words]
        order = np.argsort(words[0].byteswap())
        place = np.zeros(self._size, np.int32)
        place[order + 1] = np.arange(len(order))
        return _texts_of([word[order] for word in words]), place

    def _home(self, words: Words) -> NDArray[np.int64]:
        # Words of padding change nothing, so that a text stays where it is when a longer one comes.
        hashes = words[-1] * _SCRAMBLE
        for word in reversed(words[:-1]):
            hashes ^= hashes >> 32
            hashes += word
            hashes *= _SCRAMBLE
        hashes ^= hashes >> 32
        hashes *= _SCRAMBLE
        hashes >>= 65 - len(self._slots).bit_length()
        return hashes.view(np.int64)

    def _next(self, slot: NDArray[np.int64]) -> NDArray[np.int64]:
        return (slot + 1) & (len(self._slots) - 1)

    def _unlike(self, numbers: NDArray[np.int32], words: Words) -> NDArray[np.intp]:
        indices = numbers.astype(np.intp)
        differs = self._words[0].take(indices) != words[0]
        for known, word in zip(self._words[1:], words[1:], strict=True):
            differs |= known.take(indices) != word
        return np.flatnonzero(differs)

    def _claim(self, slot: NDArray[np.int64]) -> NDArray[np.intp]:
        """Positions in `slot`, one for each free slot that it names. The caller fills those slots."""
        asking = np.flatnonzero(self._slots.take(slot) == 0)
        wanted = slot[asking]
        self._slots[wanted] = asking
        return asking[self._slots.take(wanted) == asking]

    def _reserve(self, size: int) -> None:
        if size <= len(self._words[0]):
            return
        self._slots = np.zeros(2 << (size * _SLOTS_PER_TEXT).bit_length(), np.int32)
        room = len(self._slots) // _SLOTS_PER_TEXT
        for index, word in enumerate(self._words):
            self._words[index] = np.zeros(room, np.uint64)
            self._words[index][: self._size] = word[: self._size]
        numbers = np.arange(1, self._size)
        slot = self._home([word[1 : self._size] for word in self._words])
        while numbers.size:
            placed = self._claim(slot)
            self._slots[slot[placed]] = numbers[placed]
            numbers, slot = np.delete(numbers, placed), self._next(np.delete(slot, placed))
