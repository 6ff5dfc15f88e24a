"""Groups of birds that nobody looked for on some occasions: as a study declares them, and as the data show them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from estimation.arrays import Flags, Floats, Ints
from estimation.messages import InputError, Notice, as_key, listing, plural, quoted, suggestion
from estimation.spelling import is_year, key, spelt
from estimation.timeline.clock import INSTANT
from estimation.timeline.encounters import NEVER, Encounters
from estimation.timeline.occasions import SLACK
from estimation.timeline.schedule import Unsearched

_MOST_LEVELS, _MOST_LISTED = 60, 3
# The chance that honest data get the notice. Birds of a group are missed together, so a count varies this many
# times more than Poisson's would.
_LEVEL, _DISPERSION = 0.001, 2.0


def declared(encounters: Encounters) -> Encounters:
    """With a dot wherever `missed` says that a bird's group was not looked for."""
    rules = [each for each in encounters.schedule.occasions.missed if isinstance(each, Unsearched)]
    if not rules:
        return encounters
    dots = np.zeros((len(encounters.first), len(encounters.occasions)), dtype=bool)
    for rule in rules:
        dots[np.ix_(_birds(encounters, rule), _occasions(encounters, rule))] = True
    later = encounters.occasion > encounters.first[encounters.row]
    if (seen := later & dots[encounters.row, encounters.occasion]).any():
        records, k = encounters.records, int(seen.argmax())
        raise InputError(
            f"{records.source} has {plural(int(seen.sum()), 'sighting')} of birds that missed under [occasions] says "
            f"were not looked for, such as {records.names[encounters.row[k]]} in "
            f"{encounters.occasions.labels[encounters.occasion[k]]}. Correct one or the other. If birds move between "
            "sites, name that column with state under [data], and fix p at 0 for the state instead."
        )
    dots[encounters.row, encounters.occasion] = False
    return replace(encounters, dots=dots if encounters.dots is None else dots | encounters.dots)


def carried(old: Encounters, new: Encounters) -> Encounters:
    """`new` pools the same log anew. A bird was not looked for in a window if it was in none that overlaps it."""
    if old.dots is None:
        return new
    before, after = old.occasions, new.occasions
    overlap = (before.opens[:, None] < after.closes - INSTANT) & (
        after.opens < before.closes[:, None] - INSTANT
    )
    dots = (old.dots @ overlap) & ~((~old.dots & old.sampled) @ overlap)
    dots[new.row, new.occasion] = False
    return replace(new, dots=dots)


def _birds(encounters: Encounters, rule: Unsearched) -> Flags:
    animals, source = encounters.records.animals, encounters.records.source
    chosen = np.ones(len(animals), dtype=bool)
    for name, levels in rule.group.items():
        found = [name] if name in animals else [column for column in animals if key(column) == key(name)]
        if len(found) != 1:
            raise InputError(
                f'missed under [occasions] names "{name}", which is not a column of {source}.'
                f"{suggestion(name, animals)} Its columns are {listing(animals) or 'none'}."
            )
        values = animals[found[0]].map(spelt, na_action="ignore")
        known = sorted(values.dropna().unique())
        for level in levels:
            if level not in known:
                raise InputError(
                    f'missed under [occasions] has {name} = "{level}", which no bird of {source} has.'
                    f"{suggestion(level, known)} It can be {listing(known)}."
                )
        chosen &= values.isin(levels).to_numpy()
    return chosen


def _occasions(encounters: Encounters, rule: Unsearched) -> Flags:
    chosen = np.zeros(len(encounters.occasions), dtype=bool)
    for label in rule.occasions:
        first, _, last = label.partition(" to ")
        start, stop = _named(encounters, first)[0], _named(encounters, last or first)[-1] + 1
        if stop <= start:
            raise InputError(
                f'missed under [occasions] has "{label}", which ends before it starts. Swap the two.'
            )
        chosen[start:stop] = True
    return chosen


def _named(encounters: Encounters, label: str) -> Ints:
    occasions = encounters.occasions
    own = np.array(occasions.labels) == label
    if not own.any() and is_year(label):
        own = occasions.years == int(label)
    if not own.any():
        raise InputError(
            f'missed under [occasions] names "{label}", but the occasions of {encounters.records.source} are '
            f"{listing(occasions.labels)}. Use one of those, or a year."
        )
    return np.flatnonzero(own)


def doubts(encounters: Encounters, allowed_for: Callable[[str], bool] = lambda _: False) -> list[Notice]:
    """The groups of one column, or the states, that went unseen for too long to be chance.

    `allowed_for` says whether the model lets p be 0 for a level of a column, or of "state", on some occasions.
    """
    groupings = [each for each in _groupings(encounters) if not allowed_for(each[0])]
    cells = sum(len(levels) for _, levels, _, _ in groupings) * len(encounters.occasions)
    least = _DISPERSION * np.log(max(cells, 1) / _LEVEL)
    time = encounters.occasions.time
    left = np.triu(_lasting(encounters) ** np.abs(time - time[:, None]), 1)
    found = {
        name: gaps
        for name, levels, released, seen in groupings
        if (gaps := list(_gaps(encounters, levels, released, seen, left, least)))
    }
    if not found:
        return []
    name = max(found, key=lambda name: sum(expected for _, _, expected in found[name]))
    by_state = bool(encounters.states) and name == "state"
    empty: dict[str, list[str]] = {}
    for level, labels, _ in found[name]:
        long = len(labels) > _MOST_LISTED and not by_state
        empty.setdefault(level, []).extend([f"{labels[0]} to {labels[-1]}"] if long else labels)
    lacking = sum(expected for _, _, expected in found[name])
    told = listing((f'"{level}" in {listing(labels, 4)}' for level, labels in empty.items()), 3)
    form = "{{ {} = {}, time = [{}], value = 0 }}" if by_state else "{{ {} = {}, occasions = [{}] }}"
    rules = ", ".join(
        form.format(as_key(name), quoted(level), ", ".join(map(quoted, labels)))
        for level, labels in empty.items()
    )
    remedy = f"p = [{rules}] under [model.fixed]" if by_state else f"missed = [{rules}] under [occasions]"
    message = (
        f"No bird was seen again whose {name} is {told}, where about {lacking:,.0f} "
        f"would be expected. If nobody looked, they pass for dead, and survival is too low. Add {remedy}."
    )
    return [Notice("not-searched", message).having(lacking / np.sum(encounters.releases.count))]


def _lasting(encounters: Encounters) -> float:
    """A cautious yearly survival: a half, or less if sightings fall faster from a bird's first year to its second."""
    time, count, first = encounters.occasions.time, encounters.records.count, encounters.first
    year = np.ceil(time - time[:, None] - SLACK) * encounters.sampled
    cohorts = np.bincount(first[first != NEVER], count[first != NEVER], len(time))
    since, birds = year[first[encounters.row], encounters.occasion], count[encounters.row]
    one, two = (birds[since == k].sum() / max(cohorts @ (year == k).sum(axis=1), 1) for k in (1, 2))
    return min(two / one, 0.5) if one and two else 0.5


def _groupings(encounters: Encounters) -> Iterator[tuple[str, list[str], np.ndarray, np.ndarray]]:
    """A name, its levels, and for each release the level then and at the next sighting; -1 for none."""
    releases = encounters.releases
    if len(encounters.states) > 1:
        yield "state", list(encounters.states), releases.state - 1, releases.end_state - 1
    for name, values in encounters.records.animals.items():
        codes, levels = pd.factorize(values, sort=True)
        # A measurement or a year is no site. Nor is a fate, whose birds are rightly seen no more.
        numeric = pd.api.types.is_numeric_dtype(values)
        coded = not numeric or all(level % 1 == 0 and not is_year(f"{level:.0f}") for level in levels)
        fate = any(word in key(str(name)) for word in ("fate", "dead", "death", "last", "status"))
        if 1 < len(levels) <= _MOST_LEVELS and coded and not fate:
            yield str(name), list(map(spelt, levels)), codes[releases.row], codes[releases.row]


def _gaps(
    encounters: Encounters, levels: list[str], released: Ints, seen: Ints, left: Floats, least: float
) -> Iterator[tuple[str, list[str], float]]:
    """Each run of occasions without a level's birds, and how many of them the other levels' sightings predict.

    `left` is the share of one occasion's releases that is at large on each later one.
    """
    releases, shape = encounters.releases, (len(levels) + 1, len(encounters.sampled))
    again = releases.end != NEVER
    let_go, found = np.zeros(shape), np.zeros(shape)
    np.add.at(let_go, (released, releases.start), releases.count)
    np.add.at(found, (seen[again], releases.end[again]), releases.count[again])
    at_large = let_go @ left
    looked = np.tile(encounters.sampled, (len(at_large), 1))
    if encounters.dots is not None:
        for level in range(len(levels)):
            looked[level] &= ~encounters.dots[releases.row[released == level]].all(axis=0)
    at_large *= looked
    for level, name in enumerate(levels):
        others = np.arange(len(found)) != level
        expected = at_large[level] * found[others].sum(axis=0) / np.maximum(at_large[others].sum(axis=0), 1)
        # Against its own record: a group that is always hard to find is no more than that.
        if not (usual := found[level] > 0).any():
            continue
        expected *= min(found[level].sum() / max(expected[usual].sum(), 1e-9), 1.5)
        for watched, run in groupby(np.flatnonzero(looked[level] & (at_large[level] > 0)), usual.__getitem__):
            if not watched and expected[gap := list(run)].sum() > least:
                yield name, [encounters.occasions.labels[t] for t in gap], float(expected[gap].sum())
