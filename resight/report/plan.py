"""How precise a study would be."""

from resight.report.page.text import Block
from resight.results.plan import Plan


def headline(_: Plan) -> list[str]:
    return [
        "From SIMULATED studies. width is that of the 95% interval, and phi is apparent survival per year."
    ]


def blocks(plan: Plan) -> list[Block]:
    return [*headline(plan), plan.table]
