"""Overdispersion: Fletcher's c-hat, and median c-hat by simulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit, logsumexp

from estimation import jobs
from estimation.arrays import Floats, Ints, distinct, fingerprint
from estimation.fitting.estimability import estimable
from estimation.fitting.peaks import likelihood_peak, posterior_mode
from estimation.goodness import m_arrays
from estimation.goodness.replicates import first_nodes, replicate, single_state
from estimation.likelihood.mixture import Mixture
from estimation.machine import available_cores
from estimation.messages import InputError
from estimation.model.building import build
from estimation.model.model import Model
from estimation.timeline.timing import entry_times

_LEVELS, _REPLICATES = 6, 25
HIGH_C_HAT, _LEVEL = 1.5, 0.0025


@dataclass(frozen=True, eq=False)
class Multinomials:
    """The outcomes that were observed: which trial each is of, how often it occurred, and its log chance."""

    trial: Ints
    """The cohort, or the row of the m-array."""
    count: Floats
    log_chance: Floats
    log_outcomes: float
    """Of the number that were possible."""
    rows_of: Callable[[int], Ints]
    """The rows of the records that had an outcome."""

    @property
    def totals(self) -> Floats:
        return np.bincount(self.trial, self.count).astype(float)[self.trial]

    @property
    def deviance(self) -> float:
        """Against the model that is saturated within each trial."""
        return float(2 * self.count @ (np.log(self.count / self.totals) - self.log_chance))

    @property
    def log_expected(self) -> Floats:
        return np.log(self.totals) + self.log_chance

    @property
    def free(self) -> int:
        return len(self.trial) - len(np.unique(self.trial))


Basis = Callable[[Model, Floats], Multinomials]


def histories(model: Model, theta: Floats) -> Multinomials:
    """Whole histories within cohorts, as in MARK."""
    start, eta = first_nodes(model), model.predictor.eta(theta)[:, None]
    rows = np.flatnonzero(start)
    group, example = distinct([fingerprint(model.plain.segments.by_row)[rows]], len(rows))
    count = np.bincount(group, model.encounters.records.count[rows]).astype(float)
    log_chance = model.pointwise(eta, rows[example])[:, 0]
    return Multinomials(
        start[rows[example]], count, log_chance, _log_histories(model), lambda k: rows[group == k]
    )


def _log_histories(model: Model) -> float:
    """Of the number that are possible: 200 occasions allow 2^199."""
    plain, start = single_state(model), first_nodes(model)
    looks = plain.nodes.cumulative((model.predictor.offset[plain.node_p] > -100).astype(float))
    return float(logsumexp(looks[np.unique(start[start > 0])] * np.log(2)))


def next_sightings(model: Model, theta: Floats) -> Multinomials:
    """The cells of the m-arrays of new and of old birds."""
    expectation, counts = m_arrays.Expectation(model), m_arrays.observed(model.encounters)
    expected, (row, lag) = expectation.pooling @ expectation.chances(theta), np.nonzero(counts)
    log_chance = np.log(expected[row, lag] / counts.sum(axis=1)[row] + 1e-300)

    def rows_of(k: int) -> Ints:
        return model.encounters.releases.row[
            m_arrays.cells(model.encounters) == row[k] * counts.shape[1] + lag[k]
        ]

    return Multinomials(row, counts[row, lag], log_chance, float(np.log((expected > 0).sum())), rows_of)


def has_losses(model: Model) -> bool:
    return bool((model.encounters.records.lost & (first_nodes(model) > 0)).any())


def basis(model: Model) -> Basis | None:
    """What c-hat can be judged from.

    A loss on capture cuts a history short. And where nearly every history is a bird's own, as with many
    occasions or a covariate for each, they look alike whatever the fit. The m-array has neither fault, but its
    cells are not multinomial if birds differ at random.
    """
    encounters, mixed = model.encounters, isinstance(model.likelihood, Mixture)
    room = float(encounters.animals)
    if mixed:  # With no m-array to fall back on, days of marking must not count against the histories.
        released = first_nodes(model) > 0
        room *= len(np.unique(entry_times(encounters)[released])) / len(np.unique(encounters.first[released]))
    scattered = _log_histories(model) > np.log(10 * room) or len(np.unique(first_nodes(model))) > max(
        room / 4, 50
    )
    if not scattered and not has_losses(model):
        return histories
    return None if mixed else next_sightings


def fletcher(model: Model, theta: Floats, parameters: int) -> float | None:
    """(X2 / (H - C - k)) / (1 + s), with s = (sum(O/E) - H) / (H - C), for H possible outcomes of C trials.

    Fletcher (2012), Biometrika 99:230. None where it is undefined.
    """
    return None if (outcomes := basis(model)) is None else fletcher_of(outcomes(model, theta), parameters)


def fletcher_of(data: Multinomials, parameters: int) -> float | None:
    trials, log_outcomes = len(np.unique(data.trial)), data.log_outcomes
    log_ratio = np.log(data.count / data.totals) - data.log_chance
    scale = log_ratio.max()
    ratio, unit = np.exp(log_ratio - scale), np.exp(-scale)
    pearson, spread = data.count @ ratio - data.count.sum() * unit, ratio.sum() - trials * unit
    left = 1 - trials * np.exp(-log_outcomes)
    df = left - parameters * np.exp(-log_outcomes)
    return float(pearson / spread * left / df) if df > 1e-9 and spread > 0 else None


def is_high(c_hat: float, used: float, df: int) -> bool:
    """Whether it is well above the value used, and more so than chance makes it with so few kinds of history."""
    return c_hat > HIGH_C_HAT * used and df > 0 and chdtrc(df, df * c_hat / used) < _LEVEL


def _deviance_per_df(data: Multinomials, parameters: int) -> float:
    if data.free <= parameters:
        raise InputError("there are no more kinds of history than parameters, so c-hat cannot be simulated")
    return data.deviance / (data.free - parameters)


def _simulated(model: Model, outcomes: Basis, theta: Floats, c_hat: float, seed: int) -> jobs.Outcome:
    again = build(replicate(model, theta, np.random.default_rng(seed), c_hat), model.structure)
    peak = likelihood_peak(again, posterior_mode(again).u, restarts=0)
    return {
        "value": np.array(
            _deviance_per_df(outcomes(again, again.predictor.theta_at(peak.u)), estimable(again))
        )
    }


def median_c_hat(model: Model, theta: Floats, parameters: int, seed: int) -> float:
    """The overdispersion at which half of the simulated deviances per df exceed the observed one."""
    if (outcomes := basis(model)) is None:
        raise InputError(
            "with (1|id), these data give no c-hat. Estimate it without that term, and give the number."
        )
    observed = _deviance_per_df(outcomes(model, theta), parameters)

    def simulate(levels: Floats, replicates: int, label: str) -> tuple[Floats, Floats]:
        planned = {f"{label} {k}": float(level) for k, level in enumerate(np.repeat(levels, replicates))}
        todo = {
            name: jobs.Job((model, outcomes, theta, level, jobs.seed_for(seed, name)))
            for name, level in planned.items()
        }
        finished = jobs.run_jobs(_simulated, todo, f"Median c-hat, {label}", available_cores())
        done = [
            (planned[name], found["value"]) for name, found in finished.items() if not isinstance(found, str)
        ]
        if len(done) < len(planned) / 2:
            raise InputError("the data are too sparse to simulate c-hat. Use Fletcher's, or a simpler model")
        level, value = np.array(done).T
        return level, value

    level, value = simulate(np.array([1.0, 1.5, 2, 3, 5]), 6, "first pass")
    slope, intercept = np.polyfit(np.log(level), np.log(value), 1)
    guess = float(np.exp(np.clip((np.log(observed) - intercept) / max(slope, 0.05), 0, np.log(20))))
    level, value = simulate(
        np.linspace(max(1, guess / 1.3), guess * 1.3, _LEVELS), _REPLICATES, "second pass"
    )
    # Logistic regression. The small penalty keeps the slope finite where the outcomes separate.
    design, beta = np.column_stack([np.ones(len(level)), level / guess - 1]), np.zeros(2)
    for _ in range(50):
        chance = expit(design @ beta)
        curvature = (design.T * chance * (1 - chance)) @ design + 1e-4 * np.eye(2)
        beta += np.linalg.solve(curvature, design.T @ ((value > observed) - chance) - 1e-4 * beta)
    return float(np.clip(guess * (1 - beta[0] / max(beta[1], 1e-6)), 1, 1.3 * guess))
