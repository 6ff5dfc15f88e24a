"""A projection as it is printed, and as the report opens."""

from estimation.messages import listing, plural
from projection.analyses.elasticities import MEASURES
from resight.report.growth import growth_rate, life_cycle, scenarios, trend
from resight.report.page.text import Block
from resight.results.projection import Projection


def headline(projection: Projection) -> list[str]:
    lines = [
        line for topic in (growth_rate, trend, scenarios, life_cycle) for line in topic.sentences(projection)
    ]
    lines.append(projection.caveat)
    if projection.simulated:
        lines.append("These results come from simulated data, and describe no real population.")
    return lines


def blocks(projection: Projection) -> list[Block]:
    life, draws = projection.engine.baseline.life, projection.engine.baseline.rates.draws
    heading = f"Projection: {life.name or plural(len(life.stages), 'stage')}, {plural(draws, 'draw')}"
    limits = ["elasticity_lower", "elasticity_upper"] * projection.uncertain
    table = projection.engine.tables["sensitivity"][["rate", *MEASURES, *limits]]
    return [f"{heading} ({listing(life.stages)}).", *headline(projection), table]
