"""The simulated birds, and the true rates that apply to each at a moment."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from estimation.arrays import Flags, Floats, Ints
from estimation.messages import InputError, listing, suggestion
from estimation.simulation.options import Rule, SimulationOptions
from estimation.timeline.clock import INSTANT, fraction_of, year_of
from estimation.timeline.schedule import Schedule


class Flock:
    def __init__(
        self, options: SimulationOptions, schedule: Schedule, marked: Floats, rng: np.random.Generator
    ) -> None:
        self.options, self.schedule, self.marked, self.rng = options, schedule, marked, rng
        size = len(marked)
        self.traits = pd.DataFrame(index=range(size))
        for name, shares in options.groups.items():
            chances = np.array(list(shares.values())) / sum(shares.values())
            self.traits[name] = pd.Categorical.from_codes(
                rng.choice(len(shares), size, p=chances), list(shares)
            )
        for name, normal in options.covariates.items():
            self.traits[name] = rng.normal(normal.mean, normal.sd, size)
        self.visibility = rng.normal(0, options.heterogeneity, size)
        self.resident = rng.random(size) >= options.transients
        self.away, self._summer = np.zeros(size, dtype=bool), False
        if options.stay and set(schedule.seasons) != {"winter", "summer"}:
            raise InputError("stay needs [seasons] with just winter and summer. Add them.")
        self._born = self._birth_times()
        self._year_effects: dict[int, float] = {}

    def _birth_times(self) -> Floats | None:
        ages = self.schedule.ages
        if ages is None:
            return None
        completed: Any = ages.at_marking
        if not isinstance(completed, int | float):
            try:
                codes = self.traits[ages.column].astype(str)
                completed = np.array(
                    [float(code) if completed is None else completed[code] for code in codes]
                )
            except (KeyError, ValueError):
                raise InputError(
                    f'groups needs an entry "{ages.column}", the column under [ages], that gives a share to '
                    "codes that at_marking knows."
                ) from None
        if ages.birthday is None:
            return self.marked - completed
        birthday = fraction_of(ages.birthday)
        return np.floor(self.marked - birthday + INSTANT) + birthday - np.floor(completed)

    def variables(self, birds: Ints, time: float, middle: float, new: Flags) -> dict[str, Any]:
        """Each variable as a categorical: of length 1 if it is the same for all these birds."""
        schedule, coded = self.schedule, pd.Categorical.from_codes
        values = {name: self.traits[name].array[birds] for name in self.options.groups}
        values["tsm"] = coded(1 - new, ["first", "later"])
        if schedule.seasons:
            values["season"] = coded(schedule.season_at(np.array([middle])), list(schedule.seasons))
        if schedule.periods:
            values["period"] = coded(schedule.period_at(np.array([time])), list(schedule.periods))
        if schedule.ages and self._born is not None:
            levels = sorted(schedule.ages.classes, key=schedule.ages.classes.__getitem__)
            age = np.maximum(time, self.marked[birds]) - self._born[birds] + INSTANT
            values["age"] = coded(np.searchsorted(sorted(schedule.ages.classes.values()), age) - 1, levels)
        return values | {"year": int(year_of(time))}

    def migrate(self, birds: Ints, time: float, variables: dict[str, Any]) -> None:
        """Send birds away if summer has begun, or bring them back if it is over; and add `phase` to the variables."""
        if not self.options.stay:
            return
        summer = variables["season"][0] == "summer"
        if summer and not self._summer:  # A bird that is marked later in the summer is at the site.
            leaves = self.rng.random(len(birds)) >= self.rate("stay", birds, variables)
            self.away[birds] = (self.marked[birds] < time - INSTANT) & leaves
        self.away, self._summer = self.away & summer, summer
        variables["phase"] = pd.Categorical.from_codes(
            summer * (1 + self.away[birds]), ["winter", "stayed", "migrated"]
        )

    def rate(self, key: str, birds: Ints, variables: dict[str, Any], otherwise: float = np.nan) -> Floats:
        """For each bird, the value of the first of the key's rules that fits it."""
        values = np.full(len(birds), np.nan)
        for rule in getattr(self.options, key):
            fits = np.isnan(values) & _matches(key, rule, variables)
            values[fits] = rule.value
            for name, slope in rule.slopes.items():
                if name not in self.options.covariates:
                    raise InputError(
                        f'{key} has a slope for "{name}", which is not among covariates. Add it there.'
                    )
                shift = slope * (
                    self.traits[name].to_numpy()[birds[fits]] - self.options.covariates[name].mean
                )
                values[fits] = (
                    values[fits] * np.exp(shift) if key == "sightings" else shifted(values[fits], shift)
                )
        values[np.isnan(values)] = otherwise
        if np.isnan(values).any():
            k = int(np.isnan(values).argmax())
            case = {name: v if isinstance(v, int) else v[min(k, len(v) - 1)] for name, v in variables.items()}
            raise InputError(
                f"no rule of {key} covers {listing((f'{name} = {value}' for name, value in case.items()), 20)}. "
                "Add one, or end the list with a rule that has only a value."
            )
        if key == "phi" and self.options.year_sd:
            if (year := variables["year"]) not in self._year_effects:
                self._year_effects[year] = self.rng.normal(0, self.options.year_sd)
            return shifted(values, self._year_effects[year])
        return values


def shifted(probability: Floats, shift: Any) -> Floats:
    return expit(logit(probability) + shift)


def _matches(key: str, rule: Rule, variables: dict[str, Any]) -> Any:
    fits: Any = True
    for name, wanted in (rule.model_extra or {}).items():
        if name not in variables:
            raise InputError(
                f'a rule of {key} uses "{name}".{suggestion(name, variables)} Rules can use {listing(variables)}.'
            )
        if name == "year":
            fits = fits & (str(variables[name]) == str(wanted))
        elif str(wanted) in variables[name].categories:
            fits = fits & (variables[name] == str(wanted))
        else:
            raise InputError(
                f'a rule of {key} has {name} = "{wanted}". Use {listing(variables[name].categories)}.'
            )
    return fits
