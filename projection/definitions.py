"""What lambda and stochastic lambda mean in one projection, as its outputs state it."""

from projection.messages import listing
from projection.plans.outcome import Outcome
from projection.rates.draws import Rates

TRENDS = (
    "Whatever differs between a rate's years counts as variation between years, including a trend, period or "
    "covariate that is left as observed. No trend is extrapolated, and one that is held at a value does not vary."
)


def definition(baseline: Outcome) -> str:
    life, rates = baseline.life, baseline.matrix_rates
    if baseline.plan.definition != "mean-matrix":
        text = (
            f"For each draw, lambda is the {baseline.plan.definition.split('-')[0]} mean of "
            f"{baseline.plan.years} yearly dominant eigenvalues, without immigration: a paper's "
            "convention, not the long-run growth rate."
        )
    else:
        text = "For each draw, the dominant eigenvalue of the mean matrix, without immigration."
        if len(years := rates.years) > 1:
            process = "the process behind " * bool(rates.processes)
            text += (
                f" The matrix is averaged over {process}{len(years)} fitted years, {years[0]} to {years[-1]}."
            )
            text += f" {TRENDS}"
        if any(rate.variation for rate in rates.by_name.values()):
            text += " Rates that are drawn anew each year are at their means."
    if life.renewing:
        text += f" Only the stages that lead to breeders count: {listing(life.lambda_stages, 60)}."
    return text


def stochastic_definition(baseline: Outcome) -> str:
    rates = baseline.matrix_rates
    text = (
        "For each draw, the long-run geometric mean of yearly growth, with independent years and without "
        "immigration."
    )
    return " ".join([text, *future_years(rates), *[TRENDS] * (len(rates.years) > 1)])


def future_years(rates: Rates) -> list[str]:
    """Where simulated years come from."""
    sentences, processes = [], rates.processes
    resampled = [name for name, rate in rates.by_name.items() if rate.by_year and name not in processes]
    if processes:
        sentences.append(
            f"New years of {listing(processes, 40)} are drawn from a logit-normal process, whose mean and SD come "
            "from their posterior given the fitted years."
        )
        if resampled:
            sentences.append(f"The years of {listing(resampled, 40)} are resampled.")
        if len(processes) + len(resampled) > 1:
            sentences.append("These rates keep the correlation that their fitted years have.")
    elif resampled:
        sentences.append("Fitted years are resampled, the same year for all rates.")
    pairs = [
        f"{value:g} between {' and '.join(sorted(pair))}"
        for pair, value in rates.correlation.items()
        if pair <= set(rates.correlated)
    ]
    if pairs:
        sentences.append(f"Yearly values have a correlation (Gaussian copula) of {listing(pairs, 40)}.")
    return sentences


def caveat(fitted: bool, immigrants: bool) -> str:
    """`fitted` says that a survival came from a fit. `immigrants` arrive in at least one scenario."""
    left_out = "left out" + " of lambda, but projected numbers include any that is given" * immigrants
    if fitted:
        return (
            "Lambda rests on apparent survival: permanent emigration counts as death, "
            f"and immigration is {left_out}."
        )
    return (
        "Lambda rests on the rates given. Survival from marked birds is apparent survival: "
        f"permanent emigration counts as death. Immigration is {left_out}."
    )
