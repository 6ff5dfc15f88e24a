"""A wild population, simulated day by day, and the log that a field team would keep of it.

It shares no code and no assumption about windows with the product. Females hatch in June. On each of its birthdays
a bird that is alive has a Poisson number of daughters, so the population grows by S_adult + F * S_juvenile a year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FIRST_YEAR, F = 2004, 0.8
MONTH = np.repeat(np.arange(1, 13), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
WINTER = (MONTH < 4) | (MONTH > 9)
JUNE = np.flatnonzero(MONTH == 6)
# Relative effort in each month.
MARKING = {
    "in the nest": [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
    "on passage": [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 0, 0],
    "all year": [1, 2, 3, 2, 1, 1, 2, 4, 4, 4, 2, 1],
}
LOOKING = {
    "for three months": [0, 0, 0, 0, 2, 3, 1, 0, 0, 0, 0, 0],
    "in winter": [2, 2, 2, 0, 0, 0, 0, 0, 0, 3, 3, 2],
    "all year": [7, 8, 9, 7, 4, 1, 4, 12, 12, 12, 8, 6],
}


def _expit(x):
    return 1 / (1 + np.exp(-x))


@dataclass(frozen=True)
class Wild:
    birds: int = 1500
    """About so many are marked."""
    years: int = 12
    marking: str = "in the nest"
    looking: str = "all year"
    sightings: float = 1.2
    """A year, of the average bird."""
    juvenile: tuple[float, float] = (0.30, 0.30)
    """Survival per year, in winter (October to March) and in summer."""
    adult: tuple[float, float] = (0.75, 0.75)
    visibility_sd: float = 0.0
    """Between birds, in the log of their rate of sightings."""
    year_sd: float = 0.0
    """On the logit of survival. A year runs from June."""
    year_correlation: float = 0.9
    visit_days: float = 0.0
    """If set, birds move in and out of sight, and stay for about so long each time."""
    leaving: float = 0.0
    """The share that is away in any one summer."""
    passing: float = 0.0
    """The share of the marked adults that were passing through, and never return."""

    def _per_year(self, effects):
        """By year, age and season, for standard normal effects by year and age."""
        rho, rates = self.year_correlation, np.array([self.juvenile, self.adult])
        joint = np.column_stack([effects[:, 0], rho * effects[:, 0] + np.sqrt(1 - rho**2) * effects[:, 1]])
        return _expit(np.log(rates / (1 - rates)) + self.year_sd * joint[:, :, None])

    def _growth(self, effects):
        return (self._per_year(effects) ** np.array([WINTER.mean(), 1 - WINTER.mean()])).prod(axis=2) @ [F, 1]

    def truth(self):
        """Lambda of the mean matrix, and long-run growth."""
        z, weights = np.polynomial.hermite_e.hermegauss(30)
        growth, weights = (
            self._growth(np.dstack(np.meshgrid(z, z)).reshape(-1, 2)),
            np.outer(weights, weights).ravel(),
        )
        return np.average(growth, weights=weights), np.exp(np.average(np.log(growth), weights=weights))

    def live(self, seed):
        """The log; the mean of lambda over the years that it covers; and the population on each 1 June."""
        rng = np.random.default_rng(seed)
        effects = rng.standard_normal((self.years + 1, 2))
        daily = self._per_year(effects) ** (1 / 365)
        marking, looking = (
            np.array(by_month)[MONTH - 1] for by_month in (MARKING[self.marking], LOOKING[self.looking])
        )
        marking, looking = marking / marking.sum(), self.sightings * looking / looking.sum()
        size, yearly = 4 * self.birds // self.years + 50, self.birds / (self.years - 1)
        # The first birds are grown, and the study starts after their first breeding.
        flock = self._hatch(rng.choice(JUNE, size) - 730, rng)
        rows, codes, sizes = [], [], []
        for day in range(JUNE[0] - 365, 365 * self.years):
            date, alive = day % 365, flock["alive"]
            if date == JUNE[0]:
                flock = flock[alive]
                sizes.append(len(flock))
            if MONTH[date] == 6:
                mothers = np.count_nonzero(flock["alive"] & (flock["hatched"] % 365 == date))
                flock = np.concatenate([flock, self._hatch(np.full(rng.poisson(F * mothers), day), rng)])
            alive, young = flock["alive"], day - flock["hatched"] < 365
            if WINTER[date] != WINTER[date - 1]:
                flock["away"] = (rng.random(len(flock)) < self.leaving) & ~WINTER[date]
            if self.visit_days:
                flock["hidden"] ^= rng.random(len(flock)) < 1 / self.visit_days
            if day >= 0:
                there = alive & ~flock["away"] & ~flock["hidden"]
                marked = np.flatnonzero(there & (flock["ring"] >= 0))
                rate = looking[date] * flock["visibility"][marked] * (2 if self.visit_days else 1)
                rings = flock["ring"][marked[rng.random(len(marked)) < -np.expm1(-rate)]]
                if wanted := rng.poisson(yearly * marking[date] * (day < 365 * (self.years - 1))):
                    if self.marking == "in the nest":
                        there &= flock["hatched"] % 365 == date
                    free = np.flatnonzero(there & (flock["ring"] < 0))
                    caught = rng.choice(free, min(wanted, len(free)), replace=False)
                    new = len(codes) + np.arange(len(caught))
                    codes += np.where(young[caught], "J", "A").tolist()
                    stays = young[caught] | (rng.random(len(caught)) >= self.passing)
                    flock["ring"][caught[stays]] = new[stays]
                    rings = np.append(rings, new)
                rows.append((rings, day))
            survival = daily[max((day - JUNE[0]) // 365 + 1, 0), :, int(not WINTER[date])]
            alive &= rng.random(len(flock)) < np.where(young, *survival)
        ring = np.concatenate([rings for rings, _ in rows])
        days = pd.date_range("2001-01-01", periods=365).strftime("%m-%d")
        dates = np.array([f"{FIRST_YEAR + day // 365}-{days[day % 365]}" for _, day in rows])
        log = pd.DataFrame({"ring": ring, "date": np.repeat(dates, [len(rings) for rings, _ in rows])})
        log = log.assign(ring="R" + log["ring"].astype(str), age=np.array(codes)[ring])
        return log, self._growth(effects[1:-1]).mean(), np.array(sizes)

    def _hatch(self, days, rng):
        flags = [(name, bool) for name in ("alive", "away", "hidden")]
        birds = np.zeros(len(days), [("hatched", int), ("ring", int), ("visibility", float), *flags])
        birds["hatched"], birds["ring"], birds["alive"] = days, -1, True
        birds["visibility"] = rng.lognormal(-(self.visibility_sd**2) / 2, self.visibility_sd, len(days))
        birds["hidden"] = rng.random(len(days)) < 0.5 * bool(self.visit_days)
        return birds

    def study(self, file, pooling="years", method="ml", **model):
        """As the README teaches, with the terms that the manual gives for what these birds do."""
        seasonal = self.adult[0] != self.adult[1]
        phi = (
            "~ age"
            + " * season" * seasonal
            + " * tsm" * bool(self.passing)
            + " + (age|year)" * bool(self.year_sd)
        )
        ages = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"juvenile": 0, "adult": 1}}
        windows = {"years": {"every": "year"}, "half-years": {}, "months": {"every": "month"}}[pooling]
        seasons = seasonal or pooling == "half-years"
        return {
            "seed": 1,
            "data": {"file": str(file)},
            "occasions": windows if seasons or pooling == "months" else {},
            "seasons": {"winter": "10-01", "summer": "04-01"} if seasons else {},
            "ages": ages | ({} if self.marking == "in the nest" else {"birthday": "06-15"}),
            "model": {"phi": phi, "p": "~ time" + " + (1|id)" * bool(self.visibility_sd), "method": method}
            | model,
            "projection": {
                "stages": ["yearling", "adult"],
                "matrix": [["F * S_juv", "F * S_juv"], ["S_ad", "S_ad"]],
                "fecundity": ["F"],
                "rates": {
                    "S_juv": {"from": "phi", "age": "juvenile"},
                    "S_ad": {"from": "phi", "age": "adult"},
                    "F": F,
                },
            },
        }
