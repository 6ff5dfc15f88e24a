"""The slices of the rolling window (Rakhimberdiev and others 2015): each pools the data into other half-years."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.messages import InputError
from estimation.records import Log
from estimation.timeline.clock import DAY, MONTHS, date_of, fraction_of, month_day, months_after
from estimation.timeline.encounters import Encounters
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import OccasionOptions, Schedule
from estimation.timeline.unsearched import carried


@dataclass(frozen=True)
class Slice:
    """Sightings are pooled from `boundary` and from six months later.

    Survival runs between the windows' centres, so the two seasons are centred on the boundaries.
    """

    boundary: str
    share: float
    """Of the half-year of possible boundaries, the part that is nearer to this one than to any other."""

    @property
    def centres(self) -> tuple[str, str]:
        return self.boundary, months_after(self.boundary, 6)

    @property
    def starts(self) -> tuple[str, str]:
        """Of the seasons with those centres."""
        return months_after(self.boundary, 9), months_after(self.boundary, 3)

    def seasons(self, declared: Schedule) -> dict[str, str]:
        """Named after the nearer of the study's two seasons, if it has two, or else after their months."""
        if len(declared.seasons) != 2:
            months = [round(fraction_of(start) * 12) for start in self.starts]
            return {
                f"{MONTHS[m % 12]}-{MONTHS[(m + 5) % 12]}": s
                for m, s in zip(months, self.starts, strict=True)
            }
        middle = declared.season_starts()[0] + next(iter(declared.season_lengths().values())) / 2
        near = abs((fraction_of(self.boundary) - middle + 0.5) % 1 - 0.5) <= 0.25
        return dict(zip(declared.seasons, self.starts if near else self.starts[::-1], strict=True))

    def centre_of(self, start: str) -> str:
        return self.centres[self.starts.index(start)]


def slices(step_days: int) -> list[Slice]:
    days = np.arange(0, 181, step_days)
    gaps = np.diff(np.append(days, 182.5))
    shares = (gaps + np.roll(gaps, 1)) / 365
    return [Slice(month_day(day * DAY), float(share)) for day, share in zip(days, shares, strict=True)]


def is_fine_enough(encounters: Encounters) -> bool:
    """Whether the data can tell one time of year from another."""
    occasions, schedule = encounters.occasions, encounters.schedule.occasions
    dated = schedule.dates is not None or not isinstance(schedule.start, int | None)
    return isinstance(encounters.records, Log) or bool(dated and np.median(occasions.intervals) <= 0.34)


def check_fine_enough(encounters: Encounters) -> None:
    if not is_fine_enough(encounters):
        raise InputError(
            f"{encounters.records.source}: rolling windows need a dated log, or histories with dated occasions "
            "at least three times a year. Set start to a date and intervals under [occasions], or use the log."
        )


def pooled(encounters: Encounters, piece: Slice) -> Encounters:
    """The same records on the slice's half-years."""
    occasions = OccasionOptions(windows=list(piece.centres), empty=encounters.schedule.occasions.empty)
    schedule = encounters.schedule.model_copy(
        update={"occasions": occasions, "seasons": piece.seasons(encounters.schedule)}
    )
    if isinstance(encounters.records, Log):
        return carried(encounters, pool(encounters.records, schedule, simulated=encounters.simulated))
    result = pool(_as_log(encounters), schedule, simulated=encounters.simulated)
    window = result.occasions.index_of(encounters.occasions.time)
    within = window[:, None] == np.arange(len(result.occasions))
    dots = None
    if encounters.dots is not None:
        dots = ~((~encounters.dots & encounters.sampled) @ within)
    return replace(result, sampled=encounters.sampled @ within, dots=dots)


def _as_log(encounters: Encounters) -> Log:
    records = encounters.records
    days = np.array([date_of(time) for time in encounters.occasions.time], dtype="datetime64[D]")
    shared = {
        name: getattr(records, name)
        for name in ("source", "layout", "animals", "names", "count", "lost", "states")
    }
    return Log(
        **shared,
        animal=encounters.row,
        day=days[encounters.occasion],
        state=encounters.state,
        line=encounters.row,
    )


def finely_pooled(encounters: Encounters) -> Encounters:
    """A log by month, or histories as they are. Either way an interval can take a share of each season."""
    if not isinstance(encounters.records, Log):
        return replace(encounters, occasions=replace(encounters.occasions, split=True))
    occasions = OccasionOptions(every="month", empty=encounters.schedule.occasions.empty)
    schedule = encounters.schedule.model_copy(update={"occasions": occasions})
    return carried(encounters, pool(encounters.records, schedule))
