"""Which topics make up each of the report's sections on a projection."""

from resight.report.growth import elasticity, growth_rate, hindcast, life_cycle, scenarios, trend
from resight.report.page.sections import Section
from resight.results.projection import Projection

# A topic is a module with `figures(projection)` and `blocks(projection)`.
SECTIONS = {
    "The life cycle and its growth rate": [life_cycle, growth_rate],
    "Elasticities": [elasticity],
    "Scenarios": [scenarios],
    "The projected trend": [trend, hindcast],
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
