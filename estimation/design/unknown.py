"""Birds whose class is not known, as a row for each class that they could be in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Flags, Ints
from estimation.design.parameter import Parameter
from estimation.design.variables import Variables
from estimation.messages import InputError, Notice, listing, plural, suggestion
from estimation.spelling import is_unknown, key, spelt
from estimation.timeline.encounters import NEVER, Encounters

MOST_LEVELS, MOST_ROWS = 20, 5_000_000


@dataclass(frozen=True, eq=False)
class Guesses:
    encounters: Encounters
    """With every class filled in. The data's own rows come first, and a bird's rows share its count equally."""
    source: Ints
    """For each of those rows, the data's."""
    classes: dict[str, pd.Categorical]
    """By column, the class of each row."""
    later: dict[str, Flags]
    """By column, the rows that entered after their marking, if they are enough to have shares of their own."""
    notices: list[Notice]

    def shared(self) -> Iterator[tuple[str, bool, Flags]]:
        """For each set of shares: its column, whether it is that of the birds that entered later, and its rows.

        Those birds have survived since their marking, so more of them are in the classes that live longer.
        """
        present = self.encounters.first != NEVER
        for column, later in self.later.items():
            yield column, False, present & ~later
            if later.any():
                yield column, True, later

    def shares(self, variables: Variables) -> dict[Parameter, str]:
        """The parameters that give each class's share of the birds, and their formulas."""
        name_of = {column: name for name, column in variables.columns.items()}
        return {
            Parameter(
                name=f"share_{key(column)}" + "_marked_earlier" * later,
                title="Shares",
                axis=f"The share of the {'earlier' if later else 'marked'} birds in each class of {column}",
                link="multinomial logit",
                over=name_of[column],
                levels=tuple(self.classes[column].categories),
                vital=False,
                method=f"Birds that were marked before they entered had shares of {column} of their own."
                if later
                else f"Birds of unknown {column} were a mixture of its classes, whose shares were estimated from "
                "all birds, on the assumption that a bird's chance of being classed does not depend on its class.",
            ): f"~ factor(`{name_of[column]}`)"
            for column, later, _ in self.shared()
        }


def guesses(encounters: Encounters, names: Sequence[str]) -> Guesses:
    records, present = encounters.records, encounters.first != NEVER
    source, count = np.arange(len(present)), records.count.astype(float)
    codes: dict[str, Ints] = {}
    levels, later, notices = {}, {}, []
    for column in dict.fromkeys(_column(encounters, name) for name in names):
        values, blank = records.animals[column], _blank(records.animals[column])
        known = pd.Categorical(values.where(~blank & present))
        levels[column], size = known.categories, len(known.categories)
        if not 2 <= size <= MOST_LEVELS:
            raise InputError(
                f'unknown names "{column}", whose known values make {plural(size, "class", "classes")} in '
                f"{records.source}. A mixture needs from 2 to {MOST_LEVELS}. Merge classes, or take it out of unknown."
            )
        old = records.entered_later & present
        later[column] = old & all(known[rows].dropna().unique().size == size for rows in (old, ~old))
        open_ = np.flatnonzero((blank & present)[source])
        if len(source) + len(open_) * (size - 1) > MOST_ROWS:
            raise InputError(
                f"unknown makes over {MOST_ROWS:,} combinations of birds and classes. Name fewer columns."
            )
        count[open_] /= size
        rows = np.append(np.arange(len(source)), np.tile(open_, size - 1))
        own = np.append(known.codes[source].clip(0), np.repeat(np.arange(1, size), len(open_)))
        codes = {name: each[rows] for name, each in codes.items()} | {column: own}
        source, count = source[rows], count[rows]
        labels = values[blank & present].astype(object).fillna("blank").unique()
        if len(labels):
            message = (
                f"{plural(int(records.count[blank & present].sum()), 'bird')} of {encounters.animals:,} have no "
                f'"{column}" ({listing(labels)}). Each counts as a mixture of {listing(_labels(levels[column]))}.'
            )
            notices.append(Notice("unknown-mixture", message))
    filled = {column: levels[column].to_numpy()[each] for column, each in codes.items()}
    classes = {
        column: pd.Categorical.from_codes(each, _labels(levels[column])) for column, each in codes.items()
    }
    return Guesses(
        encounters.taking(source, count, filled),
        source,
        classes,
        {c: rows[source] for c, rows in later.items()},
        notices,
    )


def _labels(levels: pd.Index) -> list[str]:
    return list(map(spelt, levels))


def _column(encounters: Encounters, name: str) -> str:
    columns = list(encounters.records.animals)
    found = [name] if name in columns else [c for c in columns if key(name) in (key(c), f"data{key(c)}")]
    if len(found) != 1:
        raise InputError(
            f'unknown names "{name}", which is not a column of {encounters.records.source}.'
            f"{suggestion(name, columns)} Its columns are {listing(columns) or 'none'}."
        )
    return found[0]


def _blank(values: pd.Series) -> Flags:
    words = [level for level in values.dropna().unique() if isinstance(level, str) and is_unknown(level)]
    return (values.isna() | values.isin(words)).to_numpy()


def unknown_levels(variables: Variables, names: Sequence[str]) -> list[Notice]:
    """A level that means "not known" is no class of bird, if birds leave it by being seen again."""
    encounters, notices = variables.encounters, []
    releases, records = encounters.releases, encounters.records
    first = releases.start == encounters.first[releases.row]
    row, start, count = releases.row[first], releases.start[first], releases.count[first]
    again = releases.end[first] != NEVER
    for column in dict.fromkeys(variables.columns[name] for name in names if name in variables.columns):
        values = records.animals[column].iloc[row]
        doubtful = _blank(values)
        if key(column) == "sex" and not doubtful.any() and values.nunique() == 3:
            doubtful = (values == pd.Series(again).groupby(values.to_numpy()).mean().idxmin()).to_numpy()
        # Within cohorts, since late ones have had less time (Mantel and Haenszel).
        birds, seen, own = (np.bincount(start, count * each) for each in (1, again, doubtful))
        chance = seen / np.maximum(birds, 1)
        expected, found = own @ chance, count @ (again & doubtful)
        variance = own * (birds - own) / np.maximum(birds - 1, 1) @ (chance * (1 - chance))
        if found < min(0.85 * expected, expected - 3 * np.sqrt(variance)):
            label, rest = _labels(pd.Index(values[doubtful].unique())), count * ~doubtful
            remedy = (
                "" if is_unknown(label[0]) else f"Leave {label[0]} blank, or recode it as unknown, and add"
            )
            message = (
                f'Birds whose "{column}" is {listing(label)} are seen again far less than the others '
                f"({found / own.sum():.0%} against {rest @ again / rest.sum():.0%}), as when birds are classed on a "
                "later encounter. The other classes then hold birds that were chosen for having survived, and their "
                f'survival is too high. {remedy or "Add"} unknown = ["{column}"] under [model].'
            )
            notices.append(Notice("unknown-level", message).having(own.sum() / count.sum()))
    return notices
