"""Says in words why a fit, or some of its rates, should not be trusted."""

from estimation.bayes.mixing import LEAST_ESS, MOST_RHAT
from estimation.fitting.estimability import MEANING
from estimation.fitting.result import Result
from estimation.goodness.completing import completed
from estimation.goodness.remedies import line_with
from estimation.goodness.visibility import absence, differences
from estimation.likelihood.mixture import Mixture
from estimation.messages import Notice, listing, plural


def concerns(result: Result) -> list[Notice]:
    notices = _convergence(result) + of_seasons(result)
    predictor, flags = result.model.predictor, result.estimates["flag"].to_numpy()
    for flag, meaning in MEANING.items():
        named = [
            name if label == "all" else f"{name} ({label})"
            for name, cells in predictor.cells.items()
            if (flags[cells] == flag).any()
            for label, own in zip(predictor.labels(name), flags[cells], strict=True)
            if own == flag
        ]
        if named:
            # A chance of resighting that is not known leaves the answer alone; a survival would be flagged itself.
            vital = any((flags[predictor.cells[each.name]] == flag).any() for each in result.model.vital)
            subject = named[0] if len(named) == 1 else f"Each of {listing(named, 4)}"
            message = f'{subject} {meaning}. The estimates flag it as "{flag}".'
            notices.append(Notice(flag, message).having(None if vital else 0))
    notices += _quadrature(result)
    if result.method.c_hat > 1 and result.method.method == "bayes":
        message = (
            f"The log-likelihood was divided by c_hat = {result.method.c_hat:g}, which widens the posterior as "
            "it widens standard errors. This is a quasi-posterior; say so when you report it."
        )
        notices.append(Notice("quasi-posterior", message))
    return notices


def is_seasonal(result: Result) -> bool:
    return result.model.kind.tested and bool({"season", "day"} & set(result.model.survival.table))


def of_seasons(result: Result) -> list[Notice]:
    if not is_seasonal(result):
        return []
    away = absence(result.model.encounters)
    return [away] if away else birds_differ(completed(result), "The contrast between seasons is then wrong")


def birds_differ(result: Result, effect: str) -> list[Notice]:
    """`effect` says what comes of it."""
    model = result.model
    if isinstance(model.likelihood, Mixture) or (sd := differences(model, result.determinacy.peak)) is None:
        return []
    message = (
        f"Birds differ in how easily they are seen (an SD of about {sd:.1f} in the log of their rates of sightings), "
        f"and this model takes them as alike. {effect}, because those that are hard to see look dead. Add (1|id) to p: "
        f"{line_with(model, 'p', '(1|id)')}."
    )
    return [Notice("birds-differ", message)]


def _quadrature(result: Result) -> list[Notice]:
    """Check the integral over (1|id) where the fit ended up, against one with twice the points."""
    likelihood = result.model.likelihood
    if not isinstance(likelihood, Mixture):
        return []
    eta = result.model.predictor.eta(result.point)
    values = [
        likelihood.kernel.loglik(eta, *likelihood.packed(k * likelihood.points), eta.copy()) for k in (1, 2)
    ]
    if abs(values[0] - values[1]) < 0.05 + 1e-6 * abs(values[1]):
        return []
    message = (
        f"Birds differ so much that {likelihood.points} points integrate (1|id) poorly: the log-likelihood is off by "
        f"{abs(values[0] - values[1]):.2f}. Set quadrature = {min(2 * likelihood.points, 512)} under [model]."
    )
    return [Notice("quadrature", message)]


def _convergence(result: Result) -> list[Notice]:
    figures = result.statistics
    if result.method.method == "ml":
        message = (
            "The search for the maximum did not converge. Do not use these estimates; simplify the model."
        )
        return [] if figures["converged"] else [Notice("not-converged", message)]
    notices = []
    if figures["max_rhat"] > MOST_RHAT:
        message = (
            f"The largest R-hat is {figures['max_rhat']:.3f}, above {MOST_RHAT}: the chains disagree, so the "
            "estimates may be wrong. Raise draws and tune under [model], or simplify the model."
        )
        notices.append(Notice("rhat", message))
    if (least := min(figures["min_ess_bulk"], figures["min_ess_tail"])) < LEAST_ESS:
        message = (
            f"The smallest effective sample size (bulk or tail) is {least:.0f}, below {LEAST_ESS}: means and "
            "intervals will change from run to run. Raise draws under [model] (or --draws)."
        )
        notices.append(Notice("ess", message))
    if figures["divergences"]:
        message = (
            f"The sampler had {plural(figures['divergences'], 'divergence')}, and should have none: it may have "
            "missed part of the posterior. Set target_accept = 0.99 under [model], or simplify the model."
        )
        notices.append(Notice("divergences", message))
    return notices
