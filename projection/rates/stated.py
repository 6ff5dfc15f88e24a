"""Turns what a user states about a rate into its draws, and says what had to be assumed."""

from dataclasses import replace

import numpy as np

from projection.life_cycles.life_cycle import RANGES, check_range
from projection.messages import Note, ProjectionError
from projection.options import Family, Kind, RateOptions
from projection.rates.distributions import BETA_ROOM, Moments, clipped_normal, closest, two_piece
from projection.rates.draws import Rate, stream
from projection.rates.future_years import scaled_process
from projection.rates.variation import Pick, Scatter, Spread

FAMILIES: dict[Kind | None, Family] = {"probability": "beta", "non-negative": "lognormal", "real": "normal"}
KINDS: dict[Family | None, Kind] = {
    "beta": "probability",
    "gamma": "non-negative",
    "lognormal": "non-negative",
}
# The shares of a normal outside a rate's range at which it is reported, and refused.
CLIP_NOTICE, CLIP_LIMIT = 0.001, 0.1


def stated_rate(name: str, given: RateOptions, draws: int, seed: int, notes: list[Note]) -> Rate:
    """From a mean with its uncertainty and its SD between years, or from a range or a set of values."""
    if given.mean is None:
        return _picked(name, given, draws, seed)
    mean, kind = given.mean, given.kind or KINDS.get(given.dist)
    check_range(np.array([mean, *(given.interval or ())]), kind)

    def drawn(kind: Kind | None) -> Rate:
        rate = Rate(np.full(draws, mean), mean, "constant", kind)
        if given.uncertain:
            rate = _uncertain(name, rate, given, stream(seed, "uncertainty", name), notes)
        return scattered(name, rate, given.year_sd, given.dist, notes)

    if kind or given.dist or not (given.uncertain or given.year_sd):
        return drawn(kind)
    low, high = given.interval or (mean, mean)
    guess: Kind = "real" if low < 0 else "probability" if mean < 1 and high <= 1 else "non-negative"
    taken = {"real": "a number of either sign", "probability": "a probability, between 0 and 1"}.get(
        guess, "a positive number that may exceed 1"
    )
    remedy = 'Give it dist = "beta" if it is a probability; if not, "lognormal", "gamma" or "normal".'
    notes.append(("assumed-distribution", f"{name} has no dist, so it was drawn as {taken}. {remedy}"))
    try:
        # A guess shapes the draws, but is not evidence that the rate is a survival.
        return replace(drawn(guess), kind=None)
    except ProjectionError as error:
        raise ProjectionError(f"{error} With no dist it was taken to be {taken}. {remedy}") from None


def _picked(name: str, given: RateOptions, draws: int, seed: int) -> Rate:
    """Picked once for each draw, or anew each year."""
    ends = given.uniform or given.year_uniform
    pick = Pick(ends or given.choices or given.year_choices or (), uniform=bool(ends))
    check_range(np.array(pick.values), given.kind)
    mean, shown = float(np.mean(pick.values)), [f"{value:g}" for value in pick.values]
    source = f"uniform from {' to '.join(shown)}" if ends else f"one of {', '.join(shown)}"
    centre = np.full(draws, mean)
    if given.drawn_yearly:
        return Rate(centre, mean, f"each year {source}", given.kind, pick)
    return Rate(pick.sample(centre, stream(seed, "uncertainty", name)), mean, source, given.kind)


def _uncertain(
    name: str, constant: Rate, given: RateOptions, rng: np.random.Generator, notes: list[Note]
) -> Rate:
    mean, kind, draws = constant.mean, constant.kind, len(constant.values)
    family = _family(kind, given.dist)
    if given.interval is None:
        moments = Moments(family, mean, given.sd or 0.0)
        moments.check()
        source = f"{family}, mean {mean:g}, SD {moments.sd:g}"
    else:
        (lower, upper), probability = given.interval, kind == "probability"
        if given.dist is None and kind != "real" and (exact := two_piece(mean, lower, upper, probability)):
            scale = "logit-normal" if probability else "lognormal"
            source = f"two-piece {scale}, mean {mean:g}, 95% from {lower:g} to {upper:g}"
            return Rate(exact(rng.standard_normal(draws)), mean, source, kind)
        moments = closest(family, mean, lower, upper)
        low, high = moments.interval()
        if max(abs(low - lower), abs(high - upper)) > 0.05 * (upper - lower):
            message = (
                f"{name}: no {family} distribution has mean {mean:g} and a 95% interval from {lower:g} "
                f"to {upper:g}. The one used keeps the mean and runs from {low:.3g} to {high:.3g}. "
                "Check the three numbers, or give sd or another dist."
            )
            notes.append(("interval-not-matched", message))
        source = f"{family}, mean {mean:g}, 95% from {low:.3g} to {high:.3g}"
    values = moments.sample(rng, draws)
    if family == "normal":
        values, mean = np.clip(values, *RANGES[kind]), _held(name, "draws", mean, moments.sd, kind, notes)
    return Rate(values, mean, source, kind)


def _family(kind: Kind | None, family: Family | None) -> Family:
    if kind == "probability" and family in ("gamma", "lognormal"):
        raise ProjectionError(f'it is a probability, but a {family} can exceed 1. Use dist = "beta".')
    return family or FAMILIES[kind]


def scattered(name: str, rate: Rate, sd: float | None, family: Family | None, notes: list[Note]) -> Rate:
    """`rate`, varying between years with this SD around each draw's value."""
    if not sd:
        return rate
    if rate.by_year:
        raise ProjectionError(
            "it already varies between fitted years; year_sd would count that twice. Remove it."
        )
    if not (rate.kind or family):
        raise ProjectionError(
            "nothing says whether it is a probability, so year_sd cannot vary it. Give its draws for each year "
            "instead, or state it by its mean, sd and dist."
        )
    family = _family(rate.kind, family)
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


def scaled(rate: Rate, factor: float) -> Rate:
    """The rate times a factor, in every draw and year. Its SD between years is scaled too."""
    values, inner = rate.fitted * factor, rate.variation
    reach = np.append(values, np.multiply(inner.values, factor)) if isinstance(inner, Pick) else values
    if rate.kind == "probability" and reach.max() > 1:
        raise ProjectionError(
            f"it is a probability, but scaling by {factor:g} takes it up to {reach.max():.4g}. Use a smaller "
            "factor, or scale mortality: write the survival as 1 - m."
        )
    rate = replace(rate, source=f"{rate.source}; times {factor:g}")
    if rate.process:
        return scaled_process(rate, rate.process, factor)
    rate = replace(rate, values=values, mean=rate.mean * factor)
    if inner is None or factor == 0 or isinstance(inner, Spread):
        return rate if factor else replace(rate, variation=None)
    if isinstance(inner, Scatter) and rate.kind == "probability" and factor > 1:
        # Scaling the years themselves would take some of them above 1.
        return replace(rate, variation=replace(inner, sd=inner.sd * factor))
    return replace(rate, factor=factor)


def spread(name: str, rate: Rate, r: float, clip: bool, notes: list[Note]) -> Rate:
    if rate.by_year or rate.variation:
        raise ProjectionError(
            "it already varies between years; year_spread would count that twice. Remove one."
        )
    top = RANGES[rate.kind][1]
    if np.any(rate.values * (1 + r) > top):
        effect = "They were moved to 1, which lowers their mean" if clip else "They were kept (clip = false)"
        notes.append(
            ("year-spread", f"With year_spread = {r:g}, some yearly probabilities exceed 1. {effect}.")
        )
    source = f"{rate.source}; between years uniform, within {r:.3g} of its value"
    return replace(rate, variation=Spread(r, top if clip else np.inf), source=source, bounded=clip)
