"""Rolling windows: fits each slice, and gathers survival round the year and the seasons chosen."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.comparison.scores import akaike_weights
from estimation.design.formula import CYCLIC, parse
from estimation.design.parts import blaming
from estimation.fitting.many import fit_many
from estimation.fitting.result import SUMMARY, Result
from estimation.goodness.adjusting import resolved
from estimation.goodness.concerns import of_seasons
from estimation.kinds.options import Structure
from estimation.messages import InputError, Notice, listing
from estimation.model.building import build
from estimation.model.dates import PATCHY, busiest_quarter
from estimation.model.options import ModelOptions
from estimation.records import Log
from estimation.seasons.choice import choose
from estimation.seasons.options import RollingOptions
from estimation.timeline.encounters import Encounters
from estimation.timeline.half_years import Slice, check_fine_enough, pooled, slices

Growth = Callable[[Result], xr.DataArray]
AICC_WARNING = (
    "AICc cannot compare slices: each pooling is a different data set, so it follows the number of detections "
    "and picks a boundary even where survival has no seasons."
)


class Rolled:
    """`results` has each slice that could be fitted, by its boundary, and `failed` the reason for each other."""

    def __init__(
        self,
        encounters: Encounters,
        model: ModelOptions,
        options: RollingOptions,
        seed: int,
        growth: Growth | None,
    ) -> None:
        check_fine_enough(encounters)
        structure = _by_season(model, options)
        self.encounters, self.pieces = encounters, slices(options.step_days)
        models, self.failed = {}, {}
        for piece in self.pieces:
            try:
                models[piece.boundary] = build(pooled(encounters, piece), structure)
            except InputError as error:
                self.failed[piece.boundary] = str(error)
        c_hat, notices = resolved(model.c_hat, next(iter(models.values())), seed) if models else (1.0, [])
        outcomes = fit_many(models, model.fitting(c_hat), seed, "the rolling windows") if models else {}
        self.results = {boundary: each for boundary, each in outcomes.items() if isinstance(each, Result)}
        self.failed |= {boundary: why for boundary, why in outcomes.items() if isinstance(why, str)}
        if not self.results:
            raise InputError(f"no slice could be fitted: {next(iter(self.failed.values()))}")
        self.choice = (
            choose(encounters, structure, self.pieces, c_hat) if options.select == "likelihood" else None
        )
        self.estimates, self.boundaries = self._estimates(), self._boundaries()
        self._unprojected: dict[str, str] = {}
        self.lambdas = None if growth is None else self._lambdas(growth)
        self.notices = (*notices, *self._concerns())

    @property
    def heaviest(self) -> Slice:
        return self.pieces[int(self.boundaries["weight"].argmax())]

    @property
    def chosen(self) -> Slice | None:
        if self.choice is None:
            return self.heaviest
        return self.pieces[int(self.choice.aicc.argmin())] if self.choice.seasonal else None

    def _estimates(self) -> pd.DataFrame:
        parts = []
        for piece in self.pieces:
            if result := self.results.get(piece.boundary):
                cells, starts = result.model.survival.table, result.model.encounters.schedule.seasons
                table = result.estimates.head(len(cells))[[*cells, *SUMMARY, "flag"]]
                table.insert(0, "centre", [piece.centre_of(starts[season]) for season in table["season"]])
                parts.append(table.assign(boundary=piece.boundary))
        return pd.concat(parts).sort_values("centre", kind="stable", ignore_index=True)

    def _boundaries(self) -> pd.DataFrame:
        rows = []
        for piece in self.pieces:
            row: dict[str, Any] = {
                "boundary": piece.boundary,
                "season_start": piece.starts[1],
                "converged": False,
            }
            if result := self.results.get(piece.boundary):
                figures = result.statistics
                row["detections"] = result.model.encounters.detections
                row |= {
                    "aicc": figures.get("qaicc", figures.get("aicc_at_maximum")),
                    "converged": figures["converged"],
                }
            rows.append(row)
        table = pd.DataFrame(rows).astype({"aicc": float, "detections": "Int64"})
        scores = table["aicc"].to_numpy() if self.choice is None else self.choice.aicc
        if np.isnan(scores).all():
            raise InputError(
                "There are too few releases to compute AICc for any slice. Simplify the formulas."
            )
        table["weight"] = akaike_weights(scores, np.array([piece.share for piece in self.pieces]))
        table["common_aicc"] = np.nan if self.choice is None else scores
        return table[["boundary", "season_start", "detections", "aicc", "common_aicc", "weight", "converged"]]

    def _lambdas(self, growth: Growth) -> pd.DataFrame:
        rows = []
        for piece in self.pieces:
            row: dict[str, Any] = {"boundary": piece.boundary, "season_start": piece.starts[1]}
            try:
                if result := self.results.get(piece.boundary):
                    draws = growth(result)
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
            ("slice-failed", "fitted", self.failed),
            ("slice-no-lambda", "projected", self._unprojected),
        ]:
            for reason in dict.fromkeys(failures.values()):
                which = listing(boundary for boundary, why in failures.items() if why == reason)
                notices.append(Notice(code, f"The slices at {which} could not be {what}: {reason}"))
        if doubtful := [
            boundary for boundary, result in self.results.items() if not result.statistics["converged"]
        ]:
            message = f"The slices at {listing(doubtful)} failed their convergence checks. Raise draws under [model]."
            notices.append(Notice("slice-unconverged", message))
        if (flagged := self.estimates["flag"] != "").any():
            message = (
                f"The data do not determine {flagged.sum()} of the {len(flagged)} rolling estimates "
                f"({listing(self.estimates['flag'][flagged].unique())}). They are flagged, and drawn as open points."
            )
            notices.append(Notice("rolling-flagged", message))
        if self.choice is None:
            remedy = ' Do not report this choice as evidence of seasons; use select = "likelihood".'
            notices.append(Notice("aicc-selection", AICC_WARNING + remedy))
        elif not self.choice.converged:
            notices.append(
                Notice("choice-unconverged", "Some fits behind the choice of seasons did not converge.")
            )
        # The slices share their birds, so one of them speaks for all.
        doubts = (notice for result in self.results.values() for notice in of_seasons(result))
        return [*notices, *islice(doubts, 1), *self._patchy_effort()]

    def _patchy_effort(self) -> list[Notice]:
        pooled = self.encounters
        if not isinstance(pooled.records, Log) or (busiest := busiest_quarter(pooled.records)) < PATCHY:
            return []
        message = (
            f"{busiest:.0%} of the sightings fall in three months of the year. Little then shows when in the rest of "
            "it birds die, so the rolling estimates and the chosen seasons follow the fieldwork as well as "
            "survival, and birds that are away in other months look dead. Trust annual survival only."
        )
        return [Notice("patchy-effort", message)]


def _by_season(model: ModelOptions, options: RollingOptions) -> Structure:
    """The model of each slice, whose two seasons stand in for any curve through the year."""
    phi, p = (CYCLIC.sub("season", text) for text in (options.phi or model.phi, options.p or model.p))
    structure = model.structure().model_copy(update={"phi": phi, "p": p})
    with blaming("phi", phi):
        if not structure.as_kind().tested or "season" not in parse(phi).fixed_variables:
            raise InputError('rolling windows need a CJS model with season in phi, as in "~ tsm + season".')
    return structure
