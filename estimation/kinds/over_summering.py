"""Over-summering, declared on the multistate engine.

On the first day of summer a bird stays at the site, or leaves and cannot be seen. On the first day of winter
all that live are back. Those days can fall inside an interval, whose survival then depends on both states.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from estimation.arrays import Floats, Ints
from estimation.design.parameter import Parameter
from estimation.design.parts import Parts
from estimation.design.predictor import Predictor
from estimation.design.variables import Moments, Variable, Variables
from estimation.kinds.kind import PHI, Kind, P
from estimation.kinds.multistate import likelihood
from estimation.likelihood.multistate import Multistate
from estimation.likelihood.multistate_kernel import FIXED, REFERENCE
from estimation.messages import InputError, Notice, listing, plural
from estimation.records import Histories, Log
from estimation.timeline.clock import DAY, INSTANT, MONTHS, fraction_of, month_day, repeated, time_of
from estimation.timeline.encounters import Encounters

_STATES = ("site", "away")
_SEASONS = {"winter": "winter", "stayed": "summer", "migrated": "summer"}
_PHASE = Variable("phase", tuple(_SEASONS), only=(PHI.name, P.name), seasons=_SEASONS)
_SITE, _AWAY = 0, 1


def _departures(variables: Variables) -> tuple[Moments, Floats]:
    """The first day of each summer that starts within the study."""
    time, seasons = variables.encounters.occasions.time, variables.encounters.schedule.seasons
    days = repeated([fraction_of(seasons["summer"])], time[0], time[-1])
    days = days[(time[0] < days - INSTANT) & (days - INSTANT <= time[-1])]
    interval = np.searchsorted(time, days - INSTANT) - 1
    return Moments(interval, interval, days, days), np.ones(len(days))


STAY = Parameter(
    name="stay",
    title="Over-summering",
    axis="Probability of staying the summer",
    moments=_departures,
    heading="The probability of staying for the summer",
    meaning="stay is the share of living birds that spend the summer at the site.",
)


class OverSummering(Kind):
    title = "Over-summering model"
    estimates = (
        "apparent survival (phi), resighting probability (p) and the probability of staying for the summer "
        "(stay) with a multistate model in which birds that leave cannot be seen until winter"
    )
    parameters = PHI, P, STAY
    variables = (_PHASE,)

    changeover: list[Annotated[int, Field(ge=1, le=12)]] | None = None

    def prepare(self, encounters: Encounters, notices: list[Notice]) -> Encounters:
        """Without the sightings made while birds were coming and going, which say nothing of who stayed."""
        occasions, records = encounters.occasions, encounters.records
        if set(encounters.schedule.seasons) != {"winter", "summer"}:
            raise InputError(
                'over-summering needs [seasons] with just winter and summer, as in summer = "04-01".'
            )
        if np.median(occasions.intervals) > 0.2 or occasions.intervals.max() > min(
            encounters.schedule.season_lengths().values()
        ):
            raise InputError(
                "over-summering needs several occasions each summer, to tell staying from being seen. "
                'Set every = "month" under [occasions]; months without fieldwork are allowed.'
            )
        month = np.array([int(month_day(time)[:2]) for time in occasions.time])
        straddles = _in_summer(encounters, occasions.opens) != _in_summer(
            encounters, np.maximum(occasions.opens, occasions.closes - DAY / 2)
        )
        changing = np.isin(month, self.changeover or []) | straddles
        count, dropped = records.count[encounters.row], changing[encounters.occasion]
        if self.changeover is None:
            summer = _in_summer(encounters, occasions.time)
            edges = summer & ~(np.roll(summer, 1) & np.roll(summer, -1))
            edges[[0, -1]] = False
            months = np.unique(month[edges])
            near, total = (
                count[np.isin(month, months)[encounters.occasion]].sum(),
                count[summer[encounters.occasion]].sum(),
            )
            message = (
                f"{near:,} of the {total:,} summer sightings fall in {' and '.join(MONTHS[m - 1] for m in months)}. "
                "A migrant that leaves late or returns early then looks like a stayer. Set changeover = "
                f"{months.tolist()} under [model] to leave such months out, or [] if the birds keep to the day."
            )
            notices.append(Notice("changeover-unset", message))
        result = replace(
            encounters,
            occasions=replace(occasions, split=True),
            state=np.ones_like(encounters.state),
            states=_STATES,
        )
        if not dropped.any():
            return replace(result, sampled=encounters.sampled & ~changing)
        aside = _listed(encounters, dropped)
        gone = records.count[np.setdiff1d(encounters.row[dropped], encounters.row[~dropped])].sum()
        message = (
            f"{plural(int(count[dropped].sum()), 'sighting')} of {count.sum():,} fall in the changeover months "
            f"({listing(MONTHS[m - 1] for m in np.unique(month[changing]))}), and were set aside. "
            f"A bird marked then enters at its next sighting; {gone:,} had none."
        )
        set_aside = pd.concat([encounters.set_aside, aside], ignore_index=True)
        return result.keeping(
            ~dropped,
            sampled=encounters.sampled & ~changing,
            set_aside=set_aside,
            notices=(*encounters.notices, Notice("changeover", message)),
        )

    def assemble(self, parts: Parts) -> tuple[Predictor, Multistate]:
        encounters, grid = parts.flow, parts.grid
        time = encounters.occasions.time
        summer = _in_summer(encounters, time)
        leaving, returning = ~summer[:-1] & summer[1:], summer[:-1] & ~summer[1:]
        if not (summer & encounters.sampled).any() or not leaving.any():
            raise InputError(
                "no summer with sightings follows a winter, so staying cannot be estimated. Check [seasons]."
            )

        def phase(pair: Ints, at: Moments) -> dict[str, pd.Categorical]:
            state = np.where(leaving[at.interval], pair % 2, pair // 2)
            return {
                "phase": pd.Categorical.from_codes(
                    _in_summer(encounters, at.middle) * (1 + state), _PHASE.levels
                )
            }

        def phase_seen(_: Ints, at: Moments) -> dict[str, pd.Categorical]:
            return {"phase": pd.Categorical.from_codes(_in_summer(encounters, at.time) * 1, _PHASE.levels)}

        exposure, step = parts.over_intervals(4, phase)
        seen, choosing = parts.on_occasions(P, 1, phase_seen), leaving[grid.interval]
        at = _departures(parts.variables)[0][np.cumsum(leaving)[grid.interval[choosing]] - 1]
        stay = parts.at(STAY, grid.member[choosing], at)
        predictor = parts.predictor()
        # The first two rows of psi lead surely to the site and surely away. Each cell of stay has one of its own.
        cells = predictor.place(STAY.name, np.arange(len(parts.tables[STAY])))
        cell = np.vstack([np.full((2, 2), FIXED), np.column_stack([cells, np.full(len(cells), REFERENCE)])])
        row = np.vstack([np.full(len(grid), _SITE), np.where(returning[grid.interval], _SITE, _AWAY)])
        row[_SITE, choosing] = 2 + stay
        moves = row, cell, np.vstack([np.eye(2), np.ones((len(cells), 2))])
        return predictor, likelihood(
            parts, predictor, exposure, step, np.vstack([seen, np.full_like(seen, -1)]), moves
        )

    def methods(self) -> Iterator[str]:
        if self.changeover:
            months = ", ".join(MONTHS[month - 1] for month in self.changeover)
            yield f"Sightings in the months of departure and return ({months}) were not used."


def _in_summer(encounters: Encounters, time: np.ndarray) -> np.ndarray:
    return encounters.schedule.season_at(time) == list(encounters.schedule.seasons).index("summer")


def _listed(encounters: Encounters, dropped: np.ndarray) -> pd.DataFrame:
    """Every record behind these detections: a log may have several in one month."""
    records, occasions, reason = encounters.records, encounters.occasions, "in a changeover month"
    row, occasion = encounters.row[dropped], encounters.occasion[dropped]
    if isinstance(records, Log):
        window, size = occasions.index_of(time_of(records.day)), len(occasions)
        pooled = np.isin(records.animal * size + window, row * size + occasion)
        return records.listed(pooled & (window >= 0), reason)
    assert isinstance(records, Histories)
    record = (
        np.asarray(records.names[row], object) + ", " + np.array(occasions.labels, dtype=object)[occasion]
    )
    line = 0 if records.line is None else records.line[row]
    return pd.DataFrame({"file": records.file_of(row), "line": line, "reason": reason, "record": record})
