"""Takes a rate's fitted years as a sample from a process, which future years are drawn from."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit, ndtr

from projection.rates.draws import Process, Rate, Rates, stream
from projection.rates.logit_normal import centre_for, mean_of, sd_quantile

# A year at 0 or 1 has no logit. None is taken to be nearer to either than this share of the mean's distance.
EDGE = 0.05


def with_processes(rates: Rates, seed: int) -> Rates:
    """Give each rate that has a `year_sd_prior` a logit-normal process, drawn from its posterior in each draw.

    Given a draw's T yearly logits, the SD comes from `sd_quantile` and the centre from N(c, SD^2 / T): a Gibbs
    step. c is not the mean logit, but the value at which the expected rate is the mean of the yearly rates.

    With d the logits' deviations scaled to length 1, d'w for a normal vector w is a normal, and those of two
    rates have the correlation r of their years. So has the doubt about their means. d'Wd, for a normal matrix
    W, has r^2, as two sample variances do. Neither depends on the other rates, so scenarios stay paired.
    """
    years = len(rates.years)
    sampled = {name: rate.year_sd_prior for name, rate in rates.by_name.items() if rate.year_sd_prior}
    if years < 2 or not sampled:
        return rates
    resampled = [
        _unit(rate.values)[0] for name, rate in rates.by_name.items() if rate.by_year and name not in sampled
    ]
    basis = _basis(np.stack(resampled, axis=2)) if resampled else None
    for name, prior in sampled.items():
        rate, rng = rates.by_name[name], stream(seed, "process")
        mean = rate.average
        inner = np.clip(mean, 1e-12, 1 - 1e-12)[:, None]
        unit, squares = _unit(logit(np.clip(rate.values, EDGE * inner, 1 - EDGE * (1 - inner))))
        doubt, *rows = (np.sum(unit * rng.standard_normal(unit.shape), axis=1) for _ in range(years + 1))
        sd = sd_quantile(squares, years, prior, ndtr(np.einsum("nt,tn->n", unit, np.array(rows))))
        if years == 2:
            # Two years always correlate at 1 or -1, which would let the doubts about two rates cancel by chance.
            doubt = (doubt + stream(seed, "process", name).standard_normal(rates.draws)) / np.sqrt(2)
        none = np.zeros((rates.draws, 1))
        centre = centre_for(mean, none, sd * np.sqrt(1 + 1 / years)) + sd * doubt / np.sqrt(years)
        mean = np.where(sd > 0, mean_of(centre, none, sd)[0], mean)
        tied = none if basis is None else np.einsum("ntk,nk->nt", basis, np.einsum("ntk,nt->nk", basis, unit))
        process = Process(
            rate.values, centre, sd[:, None] * np.sqrt(years) * tied, sd[:, None] * (unit - tied)
        )
        rates = rates.with_rate(name, _with_mean(rate, process, mean))
    return rates


def scaled_process(rate: Rate, process: Process, factor: float) -> Rate:
    """The rate with its mean times `factor`. Above 1 it keeps its SD on the logit, so that no year passes 1."""
    process = replace(process, fitted=process.fitted * factor)
    if factor > 1:
        return _with_mean(rate, process, np.minimum(rate.average * factor, 1))
    return replace(rate, values=rate.values * factor, mean=rate.mean * factor, process=process, factor=factor)


def _with_mean(rate: Rate, process: Process, mean: np.ndarray) -> Rate:
    """The rate with this mean in each draw, both in new years and in the years that stand for them."""
    offsets = process.tied + np.sqrt(process.free.shape[1]) * process.free
    values = expit(centre_for(mean, offsets, np.zeros(len(mean)))[:, None] + offsets)
    values = np.where(offsets.any(axis=1, keepdims=True), values, mean[:, None])
    centre = centre_for(mean, process.tied, np.linalg.norm(process.free, axis=1))
    return replace(rate, values=values, mean=float(values.mean()), process=replace(process, centre=centre))


def _unit(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's deviations from its mean, scaled to length 1, and their sum of squares; 0 if all are equal."""
    deviations = values - values.mean(axis=1, keepdims=True)
    deviations[np.ptp(values, axis=1) <= 1e-10 * np.abs(values).max(axis=1)] = 0
    deviations -= deviations.mean(axis=1, keepdims=True)
    squares = np.sum(deviations**2, axis=1)
    return deviations / np.sqrt(np.where(squares > 0, squares, 1))[:, None], squares


def _basis(columns: np.ndarray) -> np.ndarray:
    """For each draw, orthonormal columns that span these; any that are not needed are 0."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors * (sizes > 1e-6)[:, None, :]
