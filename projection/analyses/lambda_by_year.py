"""Lambda through time: for each fitted year, the dominant eigenvalue of that year's own matrix."""

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe
from projection.dynamics.eigen import growth_rate
from projection.life_cycles.validity import checked_matrices
from projection.messages import Note, ProjectionError
from projection.plans.drawing import Drawer


def table(drawer: Drawer, notes: list[Note]) -> pd.DataFrame:
    """Empty if no rate differs between years. A year that the projection does not use cannot stop it."""
    life, rows = drawer.again().life, []
    try:
        rates = drawer.through_time().as_fitted()
        if any(np.ptp(rate.values, axis=1).any() for rate in rates.by_name.values() if rate.by_year):
            rows = [
                {"year": year} | describe(growth_rate(checked_matrices(life, values), life.renewing))
                for year, values in zip(rates.years, rates.fitted_years(), strict=True)
            ]
    except ProjectionError as error:
        notes.append(("no-lambda-by-year", f"Lambda is not given for each year, because {error}"))
    return (
        pd.DataFrame(rows).rename(columns={"mean": "estimate"}).filter(["year", "estimate", "lower", "upper"])
    )
