"""The dominant root and its vectors for many small matrices at once, with no LAPACK call for each."""

import numpy as np

MOST_STAGES, FEWEST_DRAWS = 8, 64
# Arrays of this many draws stay in the processor's cache.
CHUNK = 8192
# A root is trusted where p'(lambda) / lambda^(n - 1), the product of its relative distances from the other
# roots, is at least this. Rounding is amplified by the reciprocal.
SEPARATION = 1e-3


def perron(matrices: np.ndarray, *, vectors: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lambda (NaN where it is not trusted, or LAPACK is quicker), and if asked for, w and v.

    The Faddeev-LeVerrier recursion gives p(x) = det(xI - A) and adj(xI - A) = sum_k B_k x^(n - 1 - k).
    No root has a larger real part than lambda, so Newton's method falls to it from the largest column sum.
    Then adj(lambda I - A) = p'(lambda) w v'.
    """
    draws, size, _ = matrices.shape
    if size > MOST_STAGES or draws < FEWEST_DRAWS:
        return np.full(draws, np.nan), np.empty((draws, size)), np.empty((draws, size))
    value, right, left = np.empty(draws), np.empty((size, draws)), np.empty((size, draws))
    diagonal = np.arange(size)
    with np.errstate(all="ignore"):
        for start in range(0, draws, CHUNK):
            part = slice(start, start + CHUNK)
            a = np.ascontiguousarray(matrices[part].transpose(1, 2, 0))
            terms: list[np.ndarray] = []
            coefficients = [-np.einsum("iin->n", a)]
            for k in range(2, size + 1):
                term = np.einsum("ijn,jkn->ikn", a, terms[-1]) if terms else a.copy()
                term[diagonal, diagonal] += coefficients[-1]
                terms.append(term)
                coefficients.append(-np.einsum("ijn,jin->n", a, term) / k)
            x, slope = _newton(coefficients, a.sum(axis=0).max(axis=0))
            value[part] = x
            if vectors:
                adjugate = np.broadcast_to(np.eye(size)[:, :, None], a.shape).copy()
                for term in terms:
                    adjugate *= x
                    adjugate += term
                np.maximum(adjugate, 0, out=adjugate)
                rows = adjugate.sum(axis=1)
                right[:, part], left[:, part] = rows / rows.sum(axis=0), adjugate.sum(axis=0) / slope
    return value, right.T, left.T


def _newton(coefficients: list[np.ndarray], x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    for _ in range(60):
        p, slope = x + coefficients[0], np.ones_like(x)
        for coefficient in coefficients[1:]:
            slope = slope * x + p
            p = p * x + coefficient
        step = p / slope
        x = x - step
        if not np.any(moving := np.abs(step) > 1e-13 * x):
            break
    trusted = ~moving & (x > 0) & (slope > SEPARATION * x ** (len(coefficients) - 1))
    return np.where(trusted, x, np.nan), slope
