"""Makes fitted survivals cover the time that their place in the life cycle stands for."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note, ProjectionError
from projection.rates.draws import Rates

# About a week: calendar half-years differ from 0.5 by a few days.
SLACK = 0.02


def in_season_units(life: LifeCycle, rates: Rates, notes: list[Note]) -> Rates:
    """Convert an annual survival that stands for a season, as phi ** (the season's length).

    A season's own survival is never rescaled, because that would change the product over the year.
    """
    spans = {
        name: rate.span for name, rate in rates.by_name.items() if rate.span and life.role(name).survival
    }
    annual = [name for name, span in spans.items() if abs(span - 1) <= SLACK]
    lengths = _season_lengths(life, {name: spans[name] for name in spans if name not in annual}, notes)
    for name, span in spans.items():
        role, rate = life.role(name), rates.by_name[name]
        if role.annual:
            if name not in annual:
                raise ProjectionError(
                    f"{name} is {role.meaning}, but it was given a survival over {_months(span)}. Leave the "
                    "season open, which gives the product over the year."
                )
        elif role.season is None:
            problem = f"{name} is {role.meaning}, but it was given a survival over {_months(span)}."
            if name in annual:
                raise ProjectionError(f"{problem} Give it as a number or a distribution, or tune it.")
            notes.append(
                ("survival-span", f"{problem} It was used as it is; check that this is the same time.")
            )
        elif name in annual:
            length = lengths[role.season]
            values = rate.values ** (length / span)
            source = f"{rate.source}; converted from a year to {_months(length)}"
            covers = rate.covers and f"{_months(length)} at the average risk of {rate.covers}"
            rate = replace(rate, values=values, mean=float(values.mean()), span=length, source=source)
            rates = rates.with_rate(name, replace(rate, covers=covers))
            message = (
                f"{name} is {role.meaning}, so the annual survival given for it was converted to "
                f"{_months(length)} (phi ** {length:.3g}). That assumes the same risk all year; "
                "name a season in the rate to use that season's own survival."
            )
            notes.append(("survival-converted", message))
    return rates


def _season_lengths(life: LifeCycle, spans: dict[str, float], notes: list[Note]) -> dict[str, float]:
    seasonal = {name: season for name in spans if (season := life.role(name).season)}
    if not seasonal:
        return dict(life.seasons)
    lengths = dict(life.seasons) | {season: spans[name] for name, season in seasonal.items()}
    given = ", ".join(f"{name} covers {_months(spans[name])}" for name in seasonal)
    expected = " and ".join(f"a {season} of {_months(length)}" for season, length in life.seasons.items())
    agree = all(abs(spans[name] - lengths[season]) <= SLACK for name, season in seasonal.items())
    if not agree or abs(sum(lengths.values()) - 1) > SLACK:
        raise ProjectionError(
            f"the {life.name} life cycle has {expected}, but {given}, so its seasons would not make one "
            "year. Fit seasons that match, or write your own matrix for the seasons you have."
        )
    if any(abs(lengths[season] - length) > SLACK for season, length in life.seasons.items()):
        message = (
            f"The {life.name} life cycle has {expected}, but {given}. These make one year and were used as "
            "they are. Check that survivals given as numbers cover the same seasons."
        )
        notes.append(("survival-span", message))
    return lengths


def span_notes(life: LifeCycle, rates: Rates) -> list[Note]:
    """Doubt an entry of the user's matrix whose fitted survivals do not make up one year.

    In a product of powers, the time covered is sum_i span_i (d log entry / d log x_i).
    """
    spans = {name: rate.span for name, rate in rates.by_name.items() if rate.span}
    texts = " ".join(part.text for part in life.parts(*(entry for _, _, entry in life.cells)))
    for name, rate in rates.by_name.items():
        if rate.several_classes and re.search(rf"\b{name}\s*(\^|\*\*)|sqrt\(\s*{name}\s*\)", texts):
            message = (
                f"{name} covers {rate.covers}. A power of it is not survival in any one of those classes. For "
                'the first class alone, add lasting = "class" to the rate, and use it without the power.'
            )
            return [("survival-span", message)]
    means = life.complete(rates.means)
    for i, j, entry in life.cells if spans else ():
        names, value = life.inputs(entry), entry.value(means)
        fitted = [name for name in names if name in spans]
        if not fitted or not value > 0:
            continue
        weights = np.zeros((1, len(life.stages), len(life.stages)))
        weights[0, i, j] = 1
        slopes = life.gradient(means, weights)
        time = float(sum(spans[x] * means[x] * slopes[x].item() for x in fitted) / value)
        # Another rate may supply the rest of the year, and a sum's other terms may do so too.
        whole = len(fitted) == len(names) and all(("apply", "+") not in x.steps for x in life.parts(entry))
        if np.isfinite(time) and (time > 1 + SLACK or (whole and time < 1 - SLACK)):
            message = (
                f"The fitted survivals in {life.address(i, j)} cover {_months(time)}, but a step of the "
                "matrix is one year, so lambda may not be annual. A rate that names a season covers that "
                "season alone, and any other a whole year: use each part of the year once."
            )
            return [("survival-span", message)]
    return []


def swapped_notes(life: LifeCycle, name: str, where: Mapping[str, Any]) -> list[Note]:
    """Doubt a rate that is asked of a fit in another season or phase than its own."""
    role, phases = life.role(name), {each.phase for each in life.roles.values()}
    for key, own, known in (("season", role.season, life.seasons), ("phase", role.phase, phases)):
        if own and (level := str(where.get(key)).lower()) in known and level != own:
            message = (
                f'{name} is {role.meaning}, but it was taken from the {key} "{level}". '
                f"Check that the {key}s are not swapped."
            )
            return [("season-swapped", message)]
    return []


def _months(years: float) -> str:
    return f"{round(12 * years, 1):g} months"
