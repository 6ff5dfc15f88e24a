"""Which columns of a log describe the bird, and which only the sighting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import Flags, Ints
from estimation.messages import InputError
from estimation.reading import headings
from estimation.reading.filters import unknown_values
from estimation.reading.logs.sightings import Sightings
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask
from estimation.spelling import key

NEVER = np.iinfo(np.int64).max
# The share of birds in which a column may disagree with itself through slips of the pen.
_SLIPS = 0.1


@dataclass(frozen=True, eq=False)
class Birds:
    """The rows of a log, taken bird by bird. Results for each bird are in the order of its distinct ids."""

    seen: Sightings

    @cached_property
    def of_row(self) -> Ints:
        return self.seen.ids.codes.astype(np.int64)

    @property
    def day(self) -> Ints:
        return self.seen.day.view(np.int64)

    def __len__(self) -> int:
        return len(self.seen.ids.values)

    def count(self, rows: Mask) -> Ints:
        return np.bincount(self.of_row[rows], minlength=len(self))

    def having(self, rows: Mask) -> Flags:
        return self.count(rows) > 0

    def earliest(self, rows: Mask | slice = slice(None)) -> Ints:
        """The first day among these rows, or NEVER."""
        first = np.full(len(self), NEVER)
        np.minimum.at(first, self.of_row[rows], self.day[rows])
        return first

    def latest(self, rows: Mask | slice = slice(None)) -> Ints:
        last = np.full(len(self), -NEVER)
        np.maximum.at(last, self.of_row[rows], self.day[rows])
        return last

    @cached_property
    def opening(self) -> Mask:
        """The rows of each bird's first day."""
        return self.day == self.earliest()[self.of_row]

    @cached_property
    def closing(self) -> Mask:
        """The rows of each bird's last day."""
        return self.day == self.latest()[self.of_row]

    @cached_property
    def seen_again(self) -> Flags:
        return self.having(~self.opening)

    @property
    def in_first_file(self) -> Mask:
        return np.ones(len(self.seen), bool) if self.seen.in_second is None else ~self.seen.in_second

    def varying(self, column: Column, rows: Mask) -> Flags:
        """The birds that have two different values among these rows."""
        bird, codes = self.of_row[rows], column.codes[rows]
        one = np.zeros(len(self), codes.dtype)
        one[bird] = codes
        return np.bincount(bird[codes != one[bird]], minlength=len(self)) > 0


def stated_kind(name: str, options: DataOptions) -> bool | None:
    """Whether a column describes the bird, where the study or the column's name settles that."""
    if key(name) in map(key, options.bird_columns):
        return True
    events = (*(options.marking or ()), options.state or "")
    if key(name) in map(key, (*options.sighting_columns, *events)) or key(name) in headings.OF_A_SIGHTING:
        return False
    return True if key(name) in headings.SEX | headings.AGE else None


def require_stated_columns(seen: Sightings, options: DataOptions) -> None:
    of_birds = {seen.find(name, "bird_columns") for name in options.bird_columns}
    if both := of_birds & {seen.find(name, "sighting_columns") for name in options.sighting_columns}:
        raise InputError(
            f'{seen.source}: "{min(both)}" is in both bird_columns and sighting_columns. Correct one in [data].'
        )


def describes_bird(birds: Birds, name: str, options: DataOptions) -> bool:
    """It does if it stays the same within birds, and is more than a flag on the odd row."""
    seen = birds.seen
    if (stated := stated_kind(name, options)) is not None:
        return stated
    if name in seen.dated:
        return False
    column, rows = seen.columns[name], birds.in_first_file
    known = rows & ~column.rows(unknown_values(seen, name, options))
    times = birds.count(known)
    compared, differing = np.count_nonzero(times > 1), np.count_nonzero(birds.varying(column, known))
    if differing > _SLIPS * compared or (differing and known[rows].all()):
        return False
    if birds.having(known & birds.opening).sum() > birds.having(rows).sum() / 2 or birds.opening[known].all():
        return True
    # It is filled in late. A flag would have one usual value, and would not be repeated from then on.
    varied = np.bincount(column.codes[known]).max() < (1 - _SLIPS) * known.sum()
    afterwards = known[rows & (birds.day > birds.earliest(known)[birds.of_row])]
    if len(afterwards) >= 3 and afterwards.mean() > 1 - _SLIPS:
        return bool(varied or birds.opening[known].any())
    return bool(varied and (compared >= 3 or (times > 0).mean() > 1 / 3))


def is_final_fate(birds: Birds, name: str, ended: Mask, options: DataOptions) -> bool:
    """Whether these rows say how the bird ended in the end, and not what happened that day.

    They do if most of the birds that have one, and were met on several days, have it on the first, or on
    all the others.
    """
    if key(name) in map(key, options.sighting_columns):
        return False
    if key(name) in map(key, options.bird_columns):
        return True
    telling = birds.having(ended) & birds.seen_again
    # A bird that is merely seen after its death has other rows that say it was alive.
    column = birds.seen.columns[name]
    blank = column.rows(column.missing(options))
    denied = birds.having(~ended & ~blank & birds.in_first_file)
    if (telling & birds.having(ended & birds.opening) & ~denied).sum() > telling.sum() / 2:
        return True
    # The markings may lack the column. Then it shows in the birds that were met twice afterwards.
    twice = telling & birds.having(~birds.opening & ~birds.closing)
    repeated = (twice & ~birds.having(~ended & ~birds.opening)).sum()
    return bool(repeated >= 2 and repeated > twice.sum() / 2 and repeated > telling.sum() / 5)
