"""How precise a study would be."""

from resight.report.page.text import Block
from resight.results.plan import Plan


def blocks(plan: Plan) -> list[Block]:
    lead = "From SIMULATED studies. width is that of the 95% interval, and phi is apparent survival per year."
    return [lead, plan.table]
