"""The variables that formulas use, and their values for a class of animals at a moment of the study."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from estimation.arrays import Flags, Floats, Ints, distinct
from estimation.design.by_occasion import ByOccasion
from estimation.design.options import DesignOptions
from estimation.messages import InputError, listing, plural, suggestion
from estimation.spelling import key
from estimation.timeline.ages import birth_times, hatching_times, marking_times
from estimation.timeline.clock import INSTANT, day_at, year_of
from estimation.timeline.encounters import Encounters
from estimation.timeline.occasions import SLACK
from estimation.timeline.timing import entry_times

# The other columns of the output files, and the dimensions of the draws.
_TAKEN = ("parameter", "estimate", "sd", "lower", "upper", "flag", "chain", "draw", "centre")
_NEEDS_SECTION = {"season": "[seasons]", "period": "[periods]", "age": "[ages]"}


@dataclass(frozen=True, eq=False)
class Moments:
    """Where on the timeline variables are wanted: on occasions (for p), or in intervals (for phi)."""

    occasion: Ints
    """The occasion, or the one that starts the interval."""
    interval: Ints
    """The interval, or the one that the occasion ends."""
    time: Floats
    """The time that sets period and age."""
    middle: Floats
    """The time that sets the season."""
    lived: Floats | None = None
    """Where age and time since marking change on their own days, the time that sets them."""

    def __getitem__(self, index: Any) -> "Moments":
        return Moments(*(None if values is None else values[index] for values in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Variable:
    """One that only some kinds of model have."""

    name: str
    levels: tuple[str, ...] = ()
    """By default, the model's states."""
    only: tuple[str, ...] = ()
    """The parameters that it has a meaning for. By default, all."""
    seasons: Mapping[str, str] = field(default_factory=dict)
    """If it divides the year, the season that each level lies in."""


class Variables:
    """Sorts the released animals into classes, alike in every variable used, and evaluates variables."""

    def __init__(
        self,
        encounters: Encounters,
        options: DesignOptions,
        of_kind: Iterable[Variable],
        *,
        backwards: bool,
        format: int,
    ) -> None:
        self.encounters, self._options, self.backwards = encounters, options, backwards
        self.of_kind = {variable.name: variable for variable in of_kind}
        self._dated = encounters.effort is not None
        self.on_the_day = self._dated or encounters.occasions.split
        """Whether survival changes on the first day of a season or a period, and not with the interval."""
        self.in_lives = format > 1 and not backwards
        """Whether it changes on the day that a bird's age class or time since marking does."""
        self.leeway = INSTANT if self._dated else max(encounters.occasions.slack, INSTANT)
        """By how much such a day may miss the occasion that it was meant to fall on."""
        schedule = encounters.schedule
        defined = {"season": schedule.seasons, "period": schedule.periods, "age": schedule.ages}
        self.of_time = [
            "time",
            "year",
            "trend",
            "day",
            *(name for name in ("season", "period") if defined[name]),
        ]
        self.built_in = [*self.of_time, "cohort", "tsm", *(["age"] if defined["age"] else []), *self.of_kind]
        for name in schedule.occasions.covariates:
            if name in (*self.built_in, *_TAKEN):
                raise InputError(f"{name} under [occasions.covariates] is a name already in use. Rename it.")
            self.of_time.append(name)
        hidden = {*self.built_in, *self.of_time, *_TAKEN}
        self.columns = {
            f"data_{column}" if column in hidden else column: column for column in encounters.records.animals
        }
        self.by_occasion: dict[str, ByOccasion] = {}
        """The birds' covariates that have a column for each occasion, among those that were asked for."""
        self.early = encounters.occasions.slack * (format > 2)
        """By how much an occasion may come before the season that it was meant to start."""
        self.names = list(dict.fromkeys([*self.built_in, *self.of_time, *self.columns]))

    def check(self, name: str, parameter: str) -> None:
        """Refuse a name that is not a variable, or learn it as another spelling of a column."""
        if name in self.of_kind and parameter not in (self.of_kind[name].only or [parameter]):
            raise InputError(f"{name} has no meaning for {parameter}. Leave it out.")
        if name in self.built_in and name in ("age", "cohort") and self.backwards:
            raise InputError(
                f"{name} has no meaning in reverse time. Give the reverse model formulas without it."
            )
        if name in self.names:
            return
        # The file's header may say "Wing Length" where the formula says wing_length.
        if name == "Time" and name not in self.columns:
            raise InputError(
                "RMark's Time, a straight line through the years, is trend here; time is the factor."
            )
        alike = [column for known, column in self.columns.items() if key(known) == key(name)]
        if len(set(alike)) == 1:
            self.columns[name] = alike[0]
            self.names.append(name)
            return
        if name not in _NEEDS_SECTION and (varying := ByOccasion.of(self.encounters, name)):
            self.by_occasion[name] = varying
            self.names.append(name)
            return
        if name in _NEEDS_SECTION:
            near = [column for column in self.columns if name in column.lower()]
            hint = f" The data have the column {listing(near)}, which is fixed at marking." * bool(near)
            raise InputError(
                f"{name} is not defined. Add a {_NEEDS_SECTION[name]} section to a study file.{hint}"
            )
        raise InputError(
            f'there is no variable "{name}".{suggestion(name, self.names)} '
            f"The variables are {listing(self.names, 40)}."
        )

    def yearly(self, names: Iterable[str]) -> list[str]:
        """Those of `names` through which a rate differs between years."""
        return [name for name in names if name in self.of_time and name not in ("season", "day")]

    def phases(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that divide the year in the season's place."""
        return [name for name in names if name in self.of_kind and self.of_kind[name].seasons]

    def classes(self, encounters: Encounters, used: Iterable[str]) -> "Classes":
        used = list(used)
        released = np.zeros(len(encounters.first), dtype=bool)
        released[encounters.releases.row] = True
        rows = np.flatnonzero(released)
        traits = {name: self._column(name, rows) for name in used if name in self.columns}
        first, entry = encounters.first[rows], entry_times(encounters)[rows]
        born = hatched = np.zeros(len(rows))
        if "age" in used and "age" in self.built_in:
            born = birth_times(encounters, rows)
            hatched = hatching_times(encounters, rows, entry) if self.in_lives else born
        marking, settled = first.copy(), self.settled(first, entry)
        old = encounters.records.entered_later[rows] & ("tsm" in used and not self.backwards)
        if old.any():
            marking[old], settled[old] = self._marked_earlier(rows[old], entry[old])
        keys = [first, born, hatched, entry, old, marking, settled, *traits.values()]
        for name in sorted(set(used) & set(self.by_occasion)):
            # A class keeps the number of one of its rows. Values from before marking must not split it.
            before = (np.arange(len(encounters.occasions)) < first[:, None]) & (not self.backwards)
            keys += list(np.where(before, 0, self.by_occasion[name].values[rows]).T)
            traits[name] = rows
        unsampled = None
        if encounters.dots is not None:
            unsampled = encounters.dots[rows] & (np.arange(len(encounters.occasions)) > first[:, None])
            keys += list(np.packbits(unsampled, axis=1).T)
        group, example = distinct(keys, len(rows))
        of_row = np.full(len(released), -1)
        of_row[rows] = group
        traits = {name: values[example] for name, values in traits.items()}
        times = born[example], entry[example], hatched[example], settled[example]
        dots = None if unsampled is None else unsampled[example]
        return Classes(of_row, first[example], *times, marking[example], old[example], traits, dots)

    def _marked_earlier(self, rows: Ints, entry: Floats) -> tuple[Ints, Floats]:
        """For birds that entered after their marking: its occasion, and when they stop being newly marked."""
        encounters, occasions = self.encounters, self.encounters.occasions
        first, marked = encounters.first[rows], marking_times(encounters, rows)
        before = np.round((occasions.time[0] - marked) / np.median(occasions.intervals)).clip(1)
        marking = np.searchsorted(occasions.opens, marked + INSTANT) - 1
        marking = np.where(marking < 0, -before.astype(np.int64), marking)
        # To the month, so that a log's birds stay in few classes.
        start = entry - np.round((entry - marked) * 12) / 12 if self._dated else self._time_of(marking)
        settled = self.settled(marking, start)
        # Those that have settled by their entry need not be told apart.
        long_ago = self._long_after(marking, first)
        marking[long_ago] = marking[long_ago].min(initial=0)
        return marking, np.where(settled > entry + INSTANT, settled, entry - 1)

    def _time_of(self, occasion: Ints) -> Floats:
        """As if the occasions went on, before the study and after it."""
        occasions = self.encounters.occasions
        inside = occasion.clip(0, len(occasions) - 1)
        return occasions.time[inside] + np.median(occasions.intervals) * (occasion - inside)

    def _long_after(self, marking: Ints, occasion: Ints) -> Flags:
        """Whether birds are no longer newly marked on these occasions."""
        later = np.abs(occasion - marking) >= (self._options.tsm_intervals or 1)
        if years := self._options.tsm_years:
            later &= np.abs(self._time_of(occasion) - self._time_of(marking)) > years - SLACK
        return later

    def settled(self, first: Ints, entry: Floats) -> Floats:
        """When birds that entered on these occasions, at these times, stop being newly marked."""
        occasions, years = self.encounters.occasions, self._options.tsm_years
        time, usual = occasions.time, np.median(occasions.intervals)
        if not years:
            return entry + self._time_of(first + (self._options.tsm_intervals or 1)) - self._time_of(first)
        nearest = time[np.searchsorted((time[1:] + time[:-1]) / 2, entry + years)]
        near = (
            (np.abs(nearest - entry - years) < min(SLACK, usual / 2)) & (nearest > entry) & (not self._dated)
        )
        return np.where(near, nearest, entry + years)

    def _column(self, name: str, rows: Ints) -> Any:
        records = self.encounters.records
        values = records.animals[self.columns[name]].iloc[rows]
        missing = values.isna().to_numpy()
        if missing.any():
            raise InputError(
                f'{records.source}: "{self.columns[name]}" is missing at marking for '
                f"{plural(int(records.count[rows][missing].sum()), 'animal')} "
                f"({listing(records.names[rows][missing])}). "
                + (
                    "Fill it in, or leave it out of the formulas."
                    if values.nunique() > 20
                    else f'Add unknown = ["{self.columns[name]}"] under [model], and each counts as a mixture '
                    "of the known classes. Leaving them out, or giving them a level of their own, can make "
                    "survival too high."
                )
            )
        return values.to_numpy(float) if pd.api.types.is_numeric_dtype(values) else pd.Categorical(values)

    def of_animals(self, name: str, classes: "Classes", member: Ints, at: Moments) -> Any:
        """The values of any variable for class `member[i]` at moment `i`."""
        occasions, first = self.encounters.occasions, classes.first[member]
        if name in self.columns:
            return classes.traits[name][member]
        if name in self.by_occasion:
            return self.by_occasion[name].at(self.encounters, classes.traits[name][member], at.occasion)
        if name == "cohort":
            # By dates, a bird that was marked between two windows belongs to the nearer.
            later = (
                self._dated
                and classes.entry[member] > (occasions.closes[first] + occasions.opens[first + 1]) / 2
            )
            return pd.Categorical.from_codes(first + later, occasions.labels)
        if name == "tsm" and at.lived is not None:
            later = at.lived > classes.settled[member]
            return pd.Categorical.from_codes(later.astype(np.int8), ["first", "later"])
        if name == "tsm":
            marking, start = classes.marking[member], at.interval
            if self.backwards:  # Counted back from the last sighting.
                marking, start = len(occasions) - 1 - first, at.interval + 1
            later = self._long_after(marking, start) & (
                (start < marking) if self.backwards else (start > marking)
            )
            return pd.Categorical.from_codes(later.astype(np.int8), ["first", "later"])
        if name == "age":
            ages = self.encounters.schedule.ages
            assert ages is not None
            levels = sorted(ages.classes, key=ages.classes.__getitem__)
            age = at.time - classes.born[member] + max(occasions.slack, INSTANT)
            if at.lived is not None:
                age = at.lived - classes.hatched[member]
            index = np.searchsorted([ages.classes[level] for level in levels], age, side="right") - 1
            return pd.Categorical.from_codes(np.maximum(index, 0), levels)
        return self.of_moments(name, at)

    def of_moments(self, name: str, at: Moments) -> Any:
        """The values of a variable that is the same for every animal."""
        occasions, schedule = self.encounters.occasions, self.encounters.schedule
        if name == "time":
            return pd.Categorical.from_codes(at.occasion, occasions.labels)
        if name == "year":
            codes, years = pd.factorize(occasions.years)
            return pd.Categorical.from_codes(codes[at.occasion], years.astype(str))
        if name == "trend":
            return np.round(occasions.time - occasions.time[occasions.lead], 9)[at.occasion]
        if name == "day":
            return self._day(at)
        if name == "season":
            return pd.Categorical.from_codes(schedule.season_at(at.middle), list(schedule.seasons))
        if name == "period":
            return pd.Categorical.from_codes(self._period(at), list(schedule.periods))
        return self._covariate(name, at)

    def _day(self, at: Moments) -> Floats:
        occasions = self.encounters.occasions
        if not occasions.split or np.median(occasions.intervals) > 0.1:
            raise InputError('day needs monthly or finer occasions. Set every = "month" under [occasions].')
        return day_at(at.middle)

    def _period(self, at: Moments) -> Ints:
        occasions, schedule = self.encounters.occasions, self.encounters.schedule
        index = schedule.period_at(at.time + occasions.slack * (at.lived is None or not self._dated))
        # A window that straddles New Year may have its centre just outside the study's years.
        for edge in (occasions.closes - 2 * INSTANT, occasions.opens):
            index = np.where(index < 0, schedule.period_at(edge[at.occasion]), index)
        if occasions.lead:
            start = schedule.period_at(occasions.closes[[occasions.lead]] - 2 * INSTANT)
            index = np.where((index < 0) & (at.occasion < occasions.lead), start, index)
        if (index < 0).any():
            raise InputError(
                f"no period includes {listing(np.unique(year_of(at.time[index < 0])))}, which "
                f"{self.encounters.records.source} covers. Extend [periods] to every year of the data."
            )
        return index

    def _covariate(self, name: str, at: Moments) -> Any:
        occasions = self.encounters.occasions
        given = self.encounters.schedule.occasions.covariates[name]
        place = f"{name} under [occasions.covariates]"
        index = at.occasion
        values: list[Any]
        size = len(occasions) - occasions.lead
        if isinstance(given, dict):
            years = occasions.years.astype(str)
            values = [given.get(k, given.get(y)) for k, y in zip(occasions.labels, years, strict=True)]
            for k in reversed(range(occasions.lead)):
                values[k] = values[k + 1] if values[k] is None else values[k]
        elif len(given) in (size, size - 1):
            values = [*given[:1] * occasions.lead, *given]
            index = at.occasion if len(given) == size else at.interval
        else:
            raise InputError(
                f"{place} has {len(given)} values. Give one for each of the {size} occasions, "
                f"or for each of the {size - 1} intervals."
            )
        if gaps := [occasions.labels[k] for k in np.unique(index) if values[k] is None]:
            raise InputError(f"{place} has no value for {listing(gaps)}. Add one.")
        if any(isinstance(value, str) for value in values):
            return pd.Categorical(values)[index]
        return np.array(values, dtype=float)[index]


@dataclass(frozen=True, eq=False)
class Classes:
    """Groups of animals that share every rate."""

    of_row: Ints
    """The class of each row of the records; -1 for animals that were never released."""
    first: Ints
    born: Floats
    """When it turned 0, as the occasions have it. This sets the age on an occasion."""
    entry: Floats
    hatched: Floats
    """When it turned 0, for survival."""
    settled: Floats
    """When its survival stops being that of a newly marked bird: before its entry, if it was marked long ago."""
    marking: Ints
    """The occasion that tsm counts from. It is negative for a marking before the study."""
    entered_later: Flags
    """Known only to a model with tsm."""
    traits: dict[str, Any]
    unsampled: Flags | None

    def __len__(self) -> int:
        return len(self.first)

    def twice(self, settled: Floats) -> "Classes":
        """These classes as if they settled at other times, and after them as they are."""
        k = np.tile(np.arange(len(self)), 2)
        times = self.born[k], self.entry[k], self.hatched[k], np.append(settled, self.settled)
        traits = {name: values[k] for name, values in self.traits.items()}
        return Classes(
            self.of_row, self.first[k], *times, self.marking[k], self.entered_later[k], traits, None
        )
