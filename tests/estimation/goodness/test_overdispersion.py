"""Every bird counted three times, with c_hat = 3, is worth just what the birds themselves are."""

import pandas as pd
import pytest

import resight
from tests.helpers import fit, quietly, simulated

BIRDS = simulated(animals=500, occasions=9, phi=0.7, p=0.5, year_sd=0.6)
THRICE = pd.concat([BIRDS] * 3, ignore_index=True).drop(columns="ring", errors="ignore")


def both(method, **options):
    with quietly():
        return [
            resight.compare(
                {phi: fit(data, phi, method=method, c_hat=c, **options) for phi in ("1", "(1|year)")}
            )
            for data, c in ((BIRDS, 1), (THRICE, 3))
        ]


def uncorrected(score, parameters, releases):
    """AIC. The correction for small samples counts releases as MARK does, whatever c_hat is."""
    return score - 2 * parameters * (parameters + 1) / (releases - parameters - 1)


def test_after_maximum_likelihood():
    once, thrice = both("ml")
    ours, theirs = (each.fits["(1|year)"] for each in (once, thrice))
    assert ours.coefficients["estimate"].iloc[-1] > 0.2
    for table in ("coefficients", "estimates", "variation"):
        pd.testing.assert_frame_equal(getattr(ours, table), getattr(theirs, table), atol=1e-4)
    scores = [uncorrected(s["qaicc"], 3, s["sample_size"]) for s in (ours.summary(), theirs.summary())]
    assert scores == pytest.approx([theirs.summary()["neg2loglik"] / 3 + 6] * 2)
    assert thrice.likelihood_ratio("1", "(1|year)") == pytest.approx(
        once.likelihood_ratio("1", "(1|year)"), rel=1e-4
    )
    limits = [each.posterior["random_sd"].quantile([0.1, 0.5, 0.9]).to_numpy() for each in (ours, theirs)]
    assert limits[0] == pytest.approx(limits[1], rel=0.15)


def test_after_sampling():
    once, thrice = both("bayes", draws=2000)
    columns = ["elpd_loo", "elpd_se", "p_loo", "delta", "delta_se"]
    assert thrice.table[columns].to_numpy() == pytest.approx(once.table[columns].to_numpy(), abs=0.3)
    fits = [each.fits["(1|year)"] for each in (once, thrice)]
    scores = [uncorrected(f.summary()["aicc_at_maximum"], 3, f.engine.model.sample_size) for f in fits]
    assert scores[0] == pytest.approx(scores[1])
