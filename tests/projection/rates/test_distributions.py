import numpy as np
import pytest
from scipy import integrate, stats

from projection.messages import ProjectionError
from projection.options import RateOptions
from projection.rates.distributions import Moments, clipped_normal
from projection.rates.stated import stated_rate

N = 200_000


def draw(mean, interval=(None, None), **more):
    notes, given = [], RateOptions(mean=mean, lower=interval[0], upper=interval[1], **more)
    return stated_rate("x", given, N, 0, notes), [code for code, _ in notes]


@pytest.mark.parametrize(
    ("family", "twin"),
    [
        ("beta", stats.beta(6, 2)),
        ("gamma", stats.gamma(4, scale=0.3)),
        ("lognormal", stats.lognorm(0.4, scale=2)),
        ("normal", stats.norm(1, 0.2)),
    ],
)
def test_a_family_is_recovered_from_its_sd_or_its_interval(family, twin):
    for spread in ({"sd": twin.std()}, {"interval": twin.interval(0.95)}):
        rate, codes = draw(twin.mean(), dist=family, **spread)
        assert stats.kstest(rate.values[:20_000], twin.cdf).pvalue > 1e-4
        assert not codes
    assert Moments(family, twin.mean(), twin.std()).interval() == pytest.approx(twin.interval(0.95))


@pytest.mark.parametrize(
    ("kind", "mean", "interval"),
    [
        ("probability", 0.829, (0.643, 0.929)),
        ("probability", 0.1, (0.03, 0.2)),
        ("non-negative", 1.5, (1, 2)),
    ],
)
def test_a_mean_and_both_limits_are_met(kind, mean, interval):
    rate, codes = draw(mean, interval=interval, kind=kind)
    assert rate.values.mean() == pytest.approx(mean, abs=4 * rate.values.std() / N**0.5)
    tails = [np.mean(rate.values < interval[0]), np.mean(rate.values > interval[1])]
    assert tails == pytest.approx([0.025, 0.025], abs=4 * (0.025 / N) ** 0.5)
    assert not codes


def test_an_interval_that_cannot_be_met_is_reported():
    assert draw(0.5, interval=(0.45, 0.9), dist="normal")[1] == ["interval-not-matched"]


def test_an_interval_may_reach_one():
    rate, _ = draw(0.875, interval=(0.69, 1.0), kind="probability")
    assert rate.values.max() <= 1
    assert rate.values.mean() == pytest.approx(0.875, abs=4 * rate.values.std() / N**0.5)


@pytest.mark.parametrize("spread", ["sd", "year_sd"])
@pytest.mark.parametrize("known", [{"kind": "probability"}, {"dist": "beta"}, {}])
def test_an_impossible_sd_is_refused_with_the_largest_possible(spread, known):
    with pytest.raises(ProjectionError, match=r"largest SD possible is 0\.3\."):
        draw(0.9, **{spread: 0.4}, **known)


@pytest.mark.parametrize(("mean", "above_one"), [(0.9, False), (1.1, True)])
def test_a_guessed_distribution_is_announced(mean, above_one):
    rate, codes = draw(mean, sd=0.1)
    assert codes == ["assumed-distribution"]
    assert (rate.values.max() > 1) == above_one
    assert rate.kind is None


def test_a_normal_that_leaves_its_range_is_reported_or_refused():
    rate, codes = draw(0.9, sd=0.05, dist="normal", kind="probability")
    assert (codes, rate.values.max()) == (["normal-clipped"], 1)
    with pytest.raises(ProjectionError, match="outside 0 to 1"):
        draw(0.9, sd=0.2, dist="normal", kind="probability")


def test_the_mean_of_a_clipped_normal():
    twin = stats.norm(0.7, 0.4)
    expected = integrate.quad(lambda x: x * twin.pdf(x), 0, 1)[0] + twin.sf(1)
    assert clipped_normal(0.7, 0.4, (0, 1)) == pytest.approx((twin.cdf(0) + twin.sf(1), expected))


def test_years_keep_their_mean_where_the_sd_does_not_fit():
    means = np.repeat([0, 0.999, 1], N)
    years = Moments("beta", means, 0.1).sample(np.random.default_rng(0), 3 * N).reshape(3, N)
    assert years.mean(axis=1) == pytest.approx([0, 0.999, 1], abs=4 * (0.001 / N) ** 0.5)
    assert "year-sd-capped" in draw(0.9, sd=0.1, year_sd=0.1, kind="probability")[1]
