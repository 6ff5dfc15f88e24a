"""Which topics tell of a projection: when it is printed, as the report opens, and in each section."""

from estimation.messages import listing, plural
from projection.analyses.elasticities import MEASURES
from resight.report.growth import elasticity, growth_rate, life_cycle, scenarios, trend
from resight.report.page.sections import Section
from resight.report.page.text import Block
from resight.results.projection import Projection

# A topic is a module with `figures(projection)` and `blocks(projection)`, and perhaps `sentences(projection)`.
SECTIONS = {
    "The life cycle and its growth rate": [life_cycle, growth_rate],
    "Elasticities": [elasticity],
    "Scenarios": [scenarios],
    "The projected trend": [trend],
}


def sections(projection: Projection) -> list[Section]:
    found = []
    for heading, topics in SECTIONS.items():
        figures = {stem: figure for topic in topics for stem, figure in topic.figures(projection).items()}
        blocks = [block for topic in topics for block in topic.blocks(projection)]
        if figures or blocks:
            # Captions carry the caveat, so only a section without figures opens with it.
            found.append(Section(heading, [] if figures else [projection.caveat], figures, blocks))
    return found


def headline(projection: Projection) -> list[str]:
    lines = [
        line for topic in (growth_rate, trend, scenarios, life_cycle) for line in topic.sentences(projection)
    ]
    lines.append(projection.caveat)
    if projection.simulated:
        lines.append("These results come from simulated data, and describe no real population.")
    return lines


def blocks(projection: Projection) -> list[Block]:
    life, draws = projection.engine.life, projection.engine.rates.draws
    heading = f"Projection: {life.name or plural(len(life.stages), 'stage')}, {plural(draws, 'draw')}"
    limits = ["elasticity_lower", "elasticity_upper"] * projection.uncertain
    table = projection.tables()["sensitivity"][["rate", *MEASURES, *limits]]
    return [f"{heading} ({listing(life.stages)}).", *headline(projection), table]
