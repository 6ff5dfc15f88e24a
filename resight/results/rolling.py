"""The result of rolling windows: survival round the year, and the seasons chosen."""

from typing import Any

import pandas as pd

from estimation.seasons.rolling import Rolled
from resight.results.encounters import Encounters
from resight.results.fit import Fit
from resight.results.shown import Shown


class Rolling(Shown):
    """The slices' fits and the seasons chosen. `fits` has each slice that could be fitted, by its boundary."""

    topic = "survival.rolling"

    def __init__(self, engine: Rolled) -> None:
        self.engine, self.notices = engine, engine.notices
        self.encounters, self.simulated = Encounters(engine.encounters), engine.encounters.simulated
        self.fits = {boundary: Fit(result) for boundary, result in engine.results.items()}
        self.estimates = engine.estimates
        """As in rolling.csv: survival per year, at the centre of the half-year survived."""
        self.boundaries = engine.boundaries
        """As in boundaries.csv. `aicc` is each slice's own, and `common_aicc` that on the common data."""
        self.lambdas = engine.lambdas
        """Lambda from each slice, if there is a projection."""

    @property
    def seasons(self) -> dict[str, str] | None:
        """The day on which each chosen season starts, as `read` takes them; None if there are no seasons."""
        return self.engine.chosen.seasons(self.engine.encounters.schedule) if self.engine.chosen else None

    @property
    def season_starts(self) -> list[str] | None:
        return sorted(self.engine.chosen.starts) if self.engine.chosen else None

    def summary(self) -> dict[str, Any]:
        """The `rolling` entry of summary.json."""
        choice = self.engine.choice
        return {
            "season_starts": self.season_starts,
            "select": "aicc" if choice is None else "likelihood",
            "slices": len(self.engine.pieces),
            "failed": list(self.engine.failed),
            "p_value": choice.p_value if choice and not choice.absence else None,
            "birds_away": choice and bool(choice.absence),
            "aicc_without_seasons": choice and choice.aicc_without_seasons,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        growth = {} if self.lambdas is None else {"rolling_lambda": self.lambdas}
        return {"rolling": self.estimates, "boundaries": self.boundaries} | growth
