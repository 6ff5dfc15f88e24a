"""Signs that the ages are not what [ages] takes them for."""

import re

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.messages import Notice, listing
from estimation.timeline.ages import ages_at_marking, hatching_times
from estimation.timeline.clock import INSTANT
from estimation.timeline.encounters import Encounters
from estimation.timeline.timing import entry_times

# For each scheme: the codes that give the age in calendar years, and those that give only the least it can be.
_SCHEMES = {
    "EURING": ({1: 0, 3: 0, 5: 1, 7: 2, 9: 3}, {4: 1, 6: 2, 8: 3}),
    "Bird Banding Laboratory": ({2: 0, 3: 0, 4: 0, 5: 1, 7: 2}, {1: 1, 6: 2, 8: 3}),
}


def age_doubts(encounters: Encounters) -> list[Notice]:
    rows = np.unique(encounters.releases.row)
    return _codes_as_years(encounters, rows) + _empty_classes(encounters, rows)


def _scheme(name: str, years: Floats, count: Ints, from_hatching: bool) -> str | None:
    """Ages in years thin out steadily from 0. Codes start at 1, and skip a number that is hardly used."""
    if (years % 1).any() or years.max() > 9:
        return None
    birds = np.bincount(years.astype(int), count, 10)
    if re.search("euring", name):
        return "EURING"
    if re.search("bbl|usgs", name):
        return "Bird Banding Laboratory"
    if birds[0] > 0.1 * birds.sum() or not (from_hatching or "code" in name) or birds[3:].sum() < 3:
        return None
    if birds[2] < 0.25 * birds[3:7].max() and birds[2] <= birds[3]:
        return "EURING"
    return "Bird Banding Laboratory" if birds[3] < 0.25 * min(birds[2], birds[4:7].max()) else None


def _codes_as_years(encounters: Encounters, rows: Ints) -> list[Notice]:
    ages, records = encounters.schedule.ages, encounters.records
    assert ages is not None
    if ages.at_marking is not None:
        return []
    years, starts = ages_at_marking(encounters, rows), ages.classes.values()
    if not (scheme := _scheme(str(ages.column).lower(), years, records.count[rows], min(starts) == 0)):
        return []
    exact, least = _SCHEMES[scheme]
    meaning = exact | {code: max(age, max(starts)) for code, age in least.items()}
    codes = np.unique(years).astype(int).tolist()
    pairs = ", ".join(f"{code} = {meaning[code]:g}" for code in codes if code in meaning)
    message = (
        f'{records.source}: "{ages.column}" has {listing(codes, 10)}, which look like {scheme} age codes but were '
        f"read as years, so birds are in the wrong classes. If they are codes, set at_marking = {{ {pairs} }} "
        "under [ages]."
    )
    if vague := [code for code in codes if code in least]:
        message += f" That puts birds whose exact age is unknown ({listing(vague)}) in the oldest class."
    if unknown := [code for code in codes if code not in meaning]:
        message += f" Birds of any age ({listing(unknown)}) need an age too, or exclude under [data]."
    return [Notice("age-codes", message)]


def _empty_classes(encounters: Encounters, rows: Ints) -> list[Notice]:
    ages = encounters.schedule.ages
    assert ages is not None
    entry = entry_times(encounters)[rows]
    born = hatching_times(encounters, rows, entry)
    youngest, oldest = (entry - born).min(), (encounters.occasions.closes[-1] - born).max()
    names = sorted(ages.classes, key=ages.classes.__getitem__)
    starts = [*(ages.classes[name] for name in names), np.inf]
    empty = [
        name
        for k, name in enumerate(names)
        if starts[k + 1] <= youngest + INSTANT or starts[k] > oldest + INSTANT
    ]
    if not empty:
        return []
    message = (
        f"No bird is ever in the age class {listing(empty)}, which therefore has no rate: the youngest enters at "
        f"age {max(youngest, 0):.2g}, and the oldest could reach {oldest:.2g}. If the ages are codes, give each its "
        "age in years with at_marking under [ages]. Otherwise remove the class."
    )
    return [Notice("empty-age-class", message)]
