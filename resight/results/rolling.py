"""The result of rolling windows: survival round the year, and the seasons chosen."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.comparison.scores import akaike_weights
from estimation.kinds.timing import PATCHY, busiest_quarter
from estimation.messages import InputError, Notice, listing
from estimation.records import Log
from estimation.seasons.choice import SIGNIFICANCE, Choice
from estimation.seasons.slices import Slice
from estimation.timeline.clock import spoken
from resight.report.page.text import Block
from resight.results.encounters import Encounters
from resight.results.fit import Fit
from resight.results.shown import Shown

Growth = Callable[[Fit], xr.DataArray]

AICC_WARNING = (
    "AICc cannot compare slices: each pooling is a different data set, so it follows the number of detections "
    "and picks a boundary even where survival has no seasons."
)


class Rolling(Shown):
    """The slices' fits and the seasons chosen. `fits` has each slice that could be fitted, by its boundary."""

    def __init__(
        self,
        encounters: Encounters,
        pieces: list[Slice],
        outcomes: Mapping[str, Fit | str],
        choice: Choice | None,
        growth: Growth | None,
        notices: list[Notice],
    ) -> None:
        self.encounters, self.simulated = encounters, encounters.simulated
        self._pieces, self._choice = pieces, choice
        self.fits = {boundary: fit for boundary, fit in outcomes.items() if isinstance(fit, Fit)}
        self._failed = {boundary: why for boundary, why in outcomes.items() if isinstance(why, str)}
        self.estimates = self._estimates()
        """As in rolling.csv: survival per year, at the centre of the half-year survived."""
        self.boundaries = self._boundaries()
        """As in boundaries.csv. `aicc` is each slice's own, and `common_aicc` that on the common data."""
        self._unprojected: dict[str, str] = {}
        self.lambdas = None if growth is None else self._lambdas(growth)
        """Lambda from each slice, if there is a projection."""
        self.notices = (*notices, *self._concerns())

    @property
    def _best(self) -> Slice | None:
        if self._choice is None:
            return self._pieces[int(self.boundaries["weight"].argmax())]
        return self._pieces[int(self._choice.aicc.argmin())] if self._choice.seasonal else None

    @property
    def seasons(self) -> dict[str, str] | None:
        """The day on which each chosen season starts, as `read` takes them; None if there are no seasons."""
        return self._best.seasons(self.encounters.engine.schedule) if self._best else None

    @property
    def season_starts(self) -> list[str] | None:
        return sorted(self._best.starts) if self._best else None

    def _estimates(self) -> pd.DataFrame:
        parts = []
        for piece in self._pieces:
            if fit := self.fits.get(piece.boundary):
                model = fit.engine.model
                names, starts = list(model.predictor.linears["phi"].table), model.encounters.schedule.seasons
                table = fit.estimates.query("parameter == 'phi'")[
                    [*names, "estimate", "sd", "lower", "upper", "flag"]
                ]
                table.insert(0, "centre", [piece.centre_of(starts[season]) for season in table["season"]])
                parts.append(table.assign(boundary=piece.boundary))
        return pd.concat(parts).sort_values("centre", kind="stable", ignore_index=True)

    def _boundaries(self) -> pd.DataFrame:
        rows = []
        for piece in self._pieces:
            row: dict[str, Any] = {
                "boundary": piece.boundary,
                "season_start": piece.starts[1],
                "converged": False,
            }
            if fit := self.fits.get(piece.boundary):
                figures = fit.engine.statistics
                row["detections"] = fit.encounters.engine.detections
                row |= {
                    "aicc": figures.get("qaicc", figures.get("aicc_at_maximum")),
                    "converged": figures["converged"],
                }
            rows.append(row)
        table = pd.DataFrame(rows).astype({"aicc": float, "detections": "Int64"})
        scores = table["aicc"].to_numpy() if self._choice is None else self._choice.aicc
        if np.isnan(scores).all():
            raise InputError(
                "There are too few releases to compute AICc for any slice. Simplify the formulas."
            )
        table["weight"] = akaike_weights(scores, np.array([piece.share for piece in self._pieces]))
        table["common_aicc"] = np.nan if self._choice is None else scores
        return table[["boundary", "season_start", "detections", "aicc", "common_aicc", "weight", "converged"]]

    def _lambdas(self, growth: Growth) -> pd.DataFrame:
        rows = []
        for piece in self._pieces:
            row: dict[str, Any] = {"boundary": piece.boundary, "season_start": piece.starts[1]}
            try:
                if fit := self.fits.get(piece.boundary):
                    draws = growth(fit)
                    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
                    row |= {"mean": float(draws.mean()), "median": median, "lower": lower, "upper": upper}
                    row["p_decline"] = np.nan if draws.attrs["tuned"] else float((draws < 1).mean())
            except InputError as error:
                self._unprojected[piece.boundary] = str(error)
            rows.append(row)
        return pd.DataFrame(
            rows, columns=["boundary", "season_start", "mean", "median", "lower", "upper", "p_decline"]
        )

    def _concerns(self) -> list[Notice]:
        notices = []
        for code, what, failures in [
            ("slice-failed", "fitted", self._failed),
            ("slice-no-lambda", "projected", self._unprojected),
        ]:
            for reason in dict.fromkeys(failures.values()):
                which = listing(boundary for boundary, why in failures.items() if why == reason)
                notices.append(Notice(code, f"The slices at {which} could not be {what}: {reason}"))
        if doubtful := [
            boundary for boundary, fit in self.fits.items() if not fit.engine.statistics["converged"]
        ]:
            message = f"The slices at {listing(doubtful)} failed their convergence checks. Raise draws under [model]."
            notices.append(Notice("slice-unconverged", message))
        if (flagged := self.estimates["flag"] != "").any():
            message = (
                f"The data do not determine {flagged.sum()} of the {len(flagged)} rolling estimates "
                f"({listing(self.estimates['flag'][flagged].unique())}). They are flagged, and drawn as open points."
            )
            notices.append(Notice("rolling-flagged", message))
        if self._choice is None:
            remedy = ' Do not report this choice as evidence of seasons; use select = "likelihood".'
            notices.append(Notice("aicc-selection", AICC_WARNING + remedy))
        elif not self._choice.converged:
            notices.append(
                Notice("choice-unconverged", "Some fits behind the choice of seasons did not converge.")
            )
        # The slices share their birds, so one of them speaks for all.
        doubts = (
            Notice(*n)
            for fit in self.fits.values()
            for n in fit.notices
            if n[0] in ("seasonal-absence", "birds-differ")
        )
        return [*notices, *islice(doubts, 1), *self._patchy_effort()]

    def _patchy_effort(self) -> list[Notice]:
        pooled = self.encounters.engine
        if not isinstance(pooled.records, Log) or (busiest := busiest_quarter(pooled.records)) < PATCHY:
            return []
        message = (
            f"{busiest:.0%} of the sightings fall in three months of the year. Little then shows when in the rest of "
            "it birds die, so the rolling estimates and the chosen seasons follow the fieldwork as well as "
            "survival, and birds that are away in other months look dead. Trust annual survival only."
        )
        return [Notice("patchy-effort", message)]

    def summary(self) -> dict[str, Any]:
        """The `rolling` entry of summary.json."""
        choice = self._choice
        return {
            "season_starts": self.season_starts,
            "select": "aicc" if choice is None else "likelihood",
            "slices": len(self._pieces),
            "failed": list(self._failed),
            "p_value": choice.p_value if choice and not choice.absence else None,
            "birds_away": choice and bool(choice.absence),
            "aicc_without_seasons": choice and choice.aicc_without_seasons,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        growth = {} if self.lambdas is None else {"rolling_lambda": self.lambdas}
        return {"rolling": self.estimates, "boundaries": self.boundaries} | growth

    def headline(self) -> list[str]:
        choice, starts = self._choice, " and ".join(map(spoken, self.season_starts or []))
        if choice is None:
            lines = [f"By the slices' AICc, the seasons start on {starts}."]
        elif choice.absence:
            lines = [
                "No seasons of survival are chosen, because many birds are away for part of the year, which looks "
                "like seasonal deaths. The over-summering model tells the two apart."
            ]
        elif choice.seasonal:
            lines = [
                f"Survival is seasonal (p = {max(choice.p_value, 1e-300):.2g}), and the seasons most likely "
                f"start on {starts}."
            ]
        else:
            lines = [
                f"These data show no seasonality in survival (p = {choice.p_value:.2g}, against a threshold of "
                f"{SIGNIFICANCE}), so no seasons are chosen. A small study can miss real ones."
            ]
        if self.lambdas is not None and self.lambdas["mean"].notna().any():
            low, high = self.lambdas["mean"].agg(["min", "max"])
            lines.append(
                f"Across the slices, lambda (from apparent survival) runs from {low:.3f} to {high:.3f}."
            )
        return lines

    def blocks(self) -> list[Block]:
        return [*self.headline(), self.boundaries]
