"""The table of lambda in each year."""

import pandas as pd

from projection.messages import Note, ProjectionError
from projection.yearly import growth_by_year
from resight.growth.drawing import Drawer, Drawn
from resight.growth.summaries import describe


def lambda_by_year(drawer: Drawer, drawn: Drawn, notes: list[Note]) -> pd.DataFrame:
    """Empty if no rate differs between years. A year that the projection does not use cannot stop it."""
    try:
        growth = growth_by_year(drawn.plan.life, drawer.through_time(drawn))
    except ProjectionError as error:
        growth = {}
        notes.append(("no-lambda-by-year", f"Lambda is not given for each year, because {error}"))
    table = pd.DataFrame({"year": year} | describe(values) for year, values in growth.items())
    return table.rename(columns={"mean": "estimate"}).filter(["year", "estimate", "lower", "upper"])
