"""Turns what a user states about a rate into its draws, and says what had to be assumed."""

from dataclasses import dataclass, replace

import numpy as np

from projection.distributions import (
    BETA_ROOM,
    Distribution,
    Family,
    Moments,
    TwoPiece,
    clipped_normal,
    closest,
)
from projection.life_cycle import RANGES, Kind
from projection.messages import Note, ProjectionError
from projection.rates import Rate, Scatter, stream

FAMILIES: dict[Kind | None, Family] = {"probability": "beta", "non-negative": "lognormal", "real": "normal"}
KINDS: dict[Family | None, Kind] = {
    "beta": "probability",
    "gamma": "non-negative",
    "lognormal": "non-negative",
}
# The shares of a normal outside a rate's range at which it is reported, and refused.
CLIP_NOTICE, CLIP_LIMIT = 0.001, 0.1


@dataclass(frozen=True)
class Stated:
    """A mean, with its uncertainty (`sd` or a 95% `interval`) and its SD between years."""

    mean: float
    sd: float = 0.0
    interval: tuple[float, float] | None = None
    year_sd: float = 0.0
    family: Family | None = None
    kind: Kind | None = None

    @property
    def uncertain(self) -> bool:
        return bool(self.sd or self.interval)

    def draw(self, name: str, draws: int, seed: int, notes: list[Note]) -> Rate:
        kind = self.kind or KINDS.get(self.family)
        check_range(np.array([self.mean, *(self.interval or ())]), kind)
        if kind or self.family or not (self.uncertain or self.year_sd):
            return self._draw(name, kind, draws, seed, notes)
        low, high = self.interval or (self.mean, self.mean)
        guess: Kind = "real" if low < 0 else "probability" if self.mean < 1 and high <= 1 else "non-negative"
        taken = {"real": "a number of either sign", "probability": "a probability, between 0 and 1"}.get(
            guess, "a positive number that may exceed 1"
        )
        remedy = 'Give it dist = "beta" if it is a probability; if not, "lognormal", "gamma" or "normal".'
        notes.append(("assumed-distribution", f"{name} has no dist, so it was drawn as {taken}. {remedy}"))
        try:
            # A guess shapes the draws, but is not evidence that the rate is a survival.
            return replace(self._draw(name, guess, draws, seed, notes), kind=None)
        except ProjectionError as error:
            raise ProjectionError(f"{error} With no dist it was taken to be {taken}. {remedy}") from None

    def _draw(self, name: str, kind: Kind | None, draws: int, seed: int, notes: list[Note]) -> Rate:
        rate = Rate(np.full(draws, self.mean), self.mean, "constant", kind)
        if self.uncertain:
            distribution, source = self._distribution(name, kind, notes)
            values = distribution.sample(stream(seed, "uncertainty", name), draws)
            mean = self.mean
            if isinstance(distribution, Moments) and distribution.family == "normal":
                mean = _held(name, "draws", mean, distribution.sd, kind, notes)
                values = np.clip(values, *RANGES[kind])
            rate = Rate(values, mean, source, kind)
        return scattered(name, rate, self.year_sd, self.family, notes)

    def _distribution(self, name: str, kind: Kind | None, notes: list[Note]) -> tuple[Distribution, str]:
        family = family_for(kind, self.family)
        if self.interval is None:
            moments = Moments(family, self.mean, self.sd)
            moments.check()
            return moments, f"{family}, mean {self.mean:g}, SD {self.sd:g}"
        lower, upper = self.interval
        if self.family is None and kind != "real":
            exact = TwoPiece.matching(self.mean, lower, upper, probability=kind == "probability")
            if exact:
                scale = "logit-normal" if exact.probability else "lognormal"
                return exact, f"two-piece {scale}, mean {self.mean:g}, 95% from {lower:g} to {upper:g}"
        moments = closest(family, self.mean, lower, upper)
        low, high = moments.interval()
        if max(abs(low - lower), abs(high - upper)) > 0.05 * (upper - lower):
            message = (
                f"{name}: no {family} distribution has mean {self.mean:g} and a 95% interval from {lower:g} "
                f"to {upper:g}. The one used keeps the mean and runs from {low:.3g} to {high:.3g}. "
                "Check the three numbers, or give sd or another dist."
            )
            notes.append(("interval-not-matched", message))
        return moments, f"{family}, mean {self.mean:g}, 95% from {low:.3g} to {high:.3g}"


def family_for(kind: Kind | None, family: Family | None) -> Family:
    if kind == "probability" and family in ("gamma", "lognormal"):
        raise ProjectionError(f'it is a probability, but a {family} can exceed 1. Use dist = "beta".')
    return family or FAMILIES[kind]


def check_range(values: np.ndarray, kind: Kind | None) -> None:
    low, high = RANGES[kind]
    outside = values[(values < low) | (values > high)]
    if outside.size:
        rule = "is a probability, between 0 and 1 (write 85% as 0.85)" if high == 1 else "cannot be negative"
        raise ProjectionError(f"it {rule}, but it was given {outside[0]:g}. Correct the value.")


def scattered(name: str, rate: Rate, sd: float, family: Family | None, notes: list[Note]) -> Rate:
    """`rate`, varying between years with this SD around each draw's value."""
    if not sd:
        return rate
    if rate.by_year:
        raise ProjectionError(
            "it already varies between fitted years; year_sd would count that twice. Remove it."
        )
    family = family_for(rate.kind, family)
    try:
        Moments(family, rate.mean, sd).check()
    except ProjectionError as error:
        raise ProjectionError(f"with year_sd, {error}") from None
    if family == "normal":
        _held(name, "yearly values", rate.values, sd, rate.kind, notes)
    elif family == "beta" and (share := np.mean(sd**2 > BETA_ROOM * rate.values * (1 - rate.values))):
        message = (
            f"{name}: {share:.2%} of draws lie too near 0 or 1 to vary with year_sd = {sd:g}. "
            "They keep their mean and vary as much as a probability can. Check that year_sd is not too large."
        )
        notes.append(("year-sd-capped", message))
    source = f"{rate.source}; between years {family}, SD {sd:g}"
    return replace(rate, variation=Scatter(family, sd, RANGES[rate.kind]), source=source)


def _held(
    name: str, what: str, mean: float | np.ndarray, sd: float, kind: Kind | None, notes: list[Note]
) -> float:
    """Report or refuse a normal that leaves the rate's range. Returns its mean once held inside."""
    share, moved = (float(np.mean(part)) for part in clipped_normal(mean, sd, RANGES[kind]))
    where, better = ("outside 0 to 1", "beta") if kind == "probability" else ("below 0", "gamma")
    problem = f"a normal distribution puts {share:.1%} of its {what} {where}."
    remedy = f'Use dist = "{better}", which stays in range.'
    if share > CLIP_LIMIT:
        raise ProjectionError(f"{problem} {remedy}")
    if share > CLIP_NOTICE:
        effect = (
            f"They were moved to the limit, which shifts the mean from {np.mean(mean):.4g} to {moved:.4g}."
        )
        notes.append(("normal-clipped", f"{name}: {problem} {effect} {remedy}"))
    return moved
