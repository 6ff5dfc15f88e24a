"""Chooses the seasons by comparing boundaries on one finely pooled data set.

The slices cannot be compared by AICc, because each pooling is a different data set. Here the data stay the
same, and only the days on which survival changes move.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaincc

from estimation import jobs, progress
from estimation.arrays import Floats
from estimation.design.formula import Formula, parse
from estimation.fitting.estimability import estimable
from estimation.fitting.fit import aicc
from estimation.fitting.many import model_digest
from estimation.goodness.visibility import absence
from estimation.kinds.options import Structure
from estimation.machine import one_blas_thread
from estimation.messages import InputError, Notice
from estimation.model.building import build
from estimation.model.model import Model
from estimation.optimising.newton import descend, hessian
from estimation.timeline.encounters import Encounters
from estimation.timeline.half_years import Slice, finely_pooled

# Strict, because seasons that are reported get interpreted.
SIGNIFICANCE = 0.01
# Enough to keep a month without sightings off the boundary, and too little to move a likelihood.
_GUARD = 1e-3
_State = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Choice:
    aicc: Floats
    """Of each slice's seasons, on the common data; QAICc if c_hat is above 1."""
    aicc_without_seasons: float
    p_value: float
    """Of the hypothesis that there are no seasons, allowing for the search."""
    converged: bool
    absence: Notice | None
    """Birds that are away for a season pass for seasonal deaths, so no seasons can then be chosen."""

    @property
    def seasonal(self) -> bool:
        return self.p_value < SIGNIFICANCE and self.absence is None


@one_blas_thread()
def choose(encounters: Encounters, structure: Structure, pieces: list[Slice], c_hat: float) -> Choice:
    fine, phi, p = finely_pooled(encounters), parse(structure.phi), parse(structure.p)
    # Effort that varies by month, and birds that differ in how easily they are seen, must not pass for seasons.
    common = {
        "p": f"{_text(p, 'season', groups=False)} + time + (1|id)",
        "timing": "centres",  # By month the two differ little, and this one costs less.
        "tie": [],
        "fixed": {},
        "priors": {},
    }

    def model(formula: str, piece: Slice) -> Model:
        schedule = fine.schedule.model_copy(update={"seasons": dict(zip("ab", piece.starts, strict=True))})
        return build(replace(fine, schedule=schedule), structure.model_copy(update=common | {"phi": formula}))

    null, first = model(_text(phi, "season"), pieces[0]), model(_text(phi, None), pieces[0])
    ranks = estimable(null), estimable(first)
    if ranks[1] <= ranks[0]:
        raise InputError(
            f'season adds nothing to phi = "{structure.phi}", so seasons cannot be chosen. Take time out of it.'
        )
    key = jobs.digest(
        model_digest(null), model_digest(first), fine.occasions.time, fine.marked, fine.schedule
    )

    def step(k: int, last: _State) -> _State:
        return _maximised((null, first)[k] if k < 2 else model(_text(phi, None), pieces[k - 1]), last)

    # A run that resumes picks up the whole state, and so gets the same numbers.
    state, found = {"u": np.empty(0), "axes": np.empty(0), "converged": np.array(True)}, []
    with progress.counting("Comparing boundaries on one data set", 1 + len(pieces)) as advance:
        for k, piece in enumerate([None, *pieces]):
            state = jobs.remembered(key := jobs.digest(key, piece), partial(step, k, state))
            found.append(float(state["deviance"]) / c_hat)
            advance()
    plain, *deviances = found
    scores = [aicc(value, ranks[1], null.sample_size) for value in deviances]
    score = aicc(plain, ranks[0], null.sample_size)
    if score is None or None in scores:
        raise InputError(f"{null.sample_size} releases are too few to compare seasons on monthly occasions.")
    p_value = davies(np.maximum(plain - np.array(deviances), 0), ranks[1] - ranks[0])
    return Choice(np.array(scores), score, p_value, bool(state["converged"]), absence(encounters))


def _text(formula: Formula, without: str | None, *, groups: bool = True) -> str:
    """The formula less one variable, with its random effects made fixed."""
    terms = [[f.source for f in term if without not in f.variables] for term in formula.terms]
    if groups:
        terms += [[f"factor(`{name}`)" for name in group if name != "season"] for group in formula.groups]
    return "~ " + " + ".join(dict.fromkeys(["1", *(":".join(term) for term in terms if term)]))


def _maximised(model: Model, last: _State) -> _State:
    """A model's deviance and peak, found from the peak and curvature of the last, which is like it."""
    function, size = model.objective(prior=_GUARD), model.predictor.size
    u, axes, own = last["u"], last["axes"], len(model.survival.names)
    if len(u) != size:
        start = np.zeros(size)
        if len(u):
            start[own - size :] = u[own - size :]
        u = descend(model.objective(prior=1.0), start, 1e-6)[0]
        values, vectors = np.linalg.eigh(hessian(function, u, central=False))
        axes = vectors / np.sqrt(np.maximum(values, 0.1))
    # Where the last model's season had run to a boundary, this one's gradient would be too faint to return by.
    origin = np.append(np.clip(u[:own], -3, 3), u[own:])
    level = function(origin)[0]

    def whitened(x: Floats) -> tuple[float, Floats]:
        value, gradient = function(origin + axes @ x)
        return value - level, gradient @ axes

    options = {"ftol": 0, "gtol": 5e-3, "maxiter": 500}
    best = minimize(whitened, np.zeros(size), jac=True, method="L-BFGS-B", options=options)
    u, converged = origin + axes @ best.x, last["converged"] & (np.abs(best.jac).max() < 0.05)
    deviance = 2 * (best.fun + level) - _GUARD * float(u @ u)
    return {"deviance": np.array(deviance), "u": u, "axes": axes, "converged": np.array(converged)}


def davies(statistics: Floats, df: int) -> float:
    """A bound on the p-value of the largest of a ring of likelihood ratios (Davies 1987, Biometrika 74:33)."""
    most, roots = float(statistics.max()), np.sqrt(statistics)
    variation = float(np.abs(roots - np.roll(roots, 1)).sum())
    crossings = (
        variation * most ** ((df - 1) / 2) * math.exp(-most / 2 - df / 2 * math.log(2) - math.lgamma(df / 2))
    )
    return min(1.0, float(gammaincc(df / 2, most / 2)) + crossings)
