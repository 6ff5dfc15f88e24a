"""The methods of a projection, as sentences for a paper."""

from collections.abc import Iterator

from estimation.messages import plural
from projection.definitions import TRENDS, definition, future_years, stochastic_definition
from projection.life_cycles.breeding import steps
from resight.report.growth.life_cycle import coverage
from resight.results.projection import Projection


def methods(projection: Projection) -> Iterator[str]:
    baseline, tables = projection.engine, projection.tables()
    life, rates, options = baseline.life, baseline.rates, baseline.options
    census = f"; census: {life.census}" if life.census else ""
    yield (
        f"We projected the population with a matrix model of {plural(len(life.stages), 'stage')} "
        f"({', '.join(life.stages)}{census}), without density dependence."
    )
    if seasons := list(dict.fromkeys(cell.season for cell in life.seasonal)):
        yield f"The yearly matrix was the product of seasonal matrices ({', '.join(seasons)})."
    if options.top_row == "weiser-2020":
        yield "As in Weiser et al. (2020), the fecundity entries leave out the year's survival of the mother."
    sources = [
        f"{name} ({f'fixed at {rate.mean:.4g}' if rate.source == 'constant' else rate.source})"
        for name, rate in rates.by_name.items()
    ]
    if sources:
        yield f"The rates were {', '.join(sources)}."
    yield from coverage(rates)
    if projection.tuning:
        yield f"Because {projection.tuning.rate} was tuned, lambda is an assumption and not an estimate."
    if rates.uncertain:
        yield (
            f"Uncertainty was carried through {rates.draws:,} draws of the rates, and we report the mean of "
            "lambda with an equal-tailed 95% interval."
        )
    else:
        simulated = f" Results summarise {rates.draws:,} simulations." * (rates.vary or options.demographic)
        yield f"No rate of the main projection was given any uncertainty.{simulated}"
    yield (
        definition(baseline)
        .replace("For each draw, the", "Lambda was the")
        .replace("lambda is", "lambda was")
    )
    if baseline.stochastic:
        text = stochastic_definition(baseline).replace("For each draw, the", "Stochastic lambda was the")
        yield text.removesuffix(f" {TRENDS}") if TRENDS in definition(baseline) else text
    else:
        yield from future_years(rates)
    if "lambda_by_year" in tables:
        yield "Each year's lambda was the dominant eigenvalue of the matrix of that year's own rates."
    if baseline.responses:
        yield "Sensitivities and elasticities are derivatives of the mean matrix's dominant eigenvalue."
    if len(tables.get("uncertainty", ())) > 1:
        yield "The variance of lambda was divided among the rates by first-order Sobol indices."
    parts = ["variation between years"] * rates.vary + ["demographic stochasticity"] * options.demographic
    parts += ["immigration"] * bool(baseline.plan.immigration)
    including = f", including {' and '.join(parts)}" if parts else ", with rates constant over time"
    yield f"Numbers were projected for {plural(options.years, 'year')}{including}."
    if options.demographic:
        by_season = " season by season" * bool(life.seasonal)
        order = (
            "Where fecundity had a mother's own survival as a factor, only survivors bred."
            if any(step.mothers for step in steps(life))
            else f"Mothers bred at the start of the {'season' if life.seasonal else 'year'}, whether or not they "
            "then survived it."
        )
        yield f"Whole animals were followed{by_season}, with multinomial survival and Poisson offspring. {order}"
    if "scenarios" in tables:
        yield f"We compared {plural(len(tables['scenarios']) - 1, 'scenario')} with their bases, draw by draw."
    if "contributions" in tables:
        yield "Differences in lambda were divided among the rates by a life table response experiment."
    if "hindcast" in tables:
        yield "A hindcast was set beside the observed counts."
    yield projection.caveat
    if projection.simulated:
        yield "The data behind these rates were simulated."
