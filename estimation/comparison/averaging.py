"""Model-averaged estimates, and joint draws from the mixture of models."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit, logit

from estimation.arrays import Floats
from estimation.design.predictor import Predictor
from estimation.fitting.estimability import CONFOUNDED
from estimation.fitting.result import SUMMARY, Z95, Result, cell_table, summarise
from estimation.messages import InputError, Notice, listing
from estimation.model.building import build
from estimation.rates.draws import rate_draws

# A model with less weight than this does not pass its flags on to the average.
NEGLIGIBLE = 0.05


def finest(results: list[Result]) -> Predictor:
    """The cells of a model that has every variable of any of these."""
    first, union = results[0].model, {}
    for own in first.kind.parameters:
        names = (f"`{name}`" for result in results for name in result.model.predictor.linears[own.name].table)
        union[own.key] = " + ".join(dict.fromkeys(["~ 1", *names]))
    structure = first.structure.model_copy(update=union | {"tie": [], "priors": {}, "transients": False})
    return build(first.given, structure, format=first.format).predictor


class Average:
    def __init__(
        self, results: Mapping[str, Result], weights: Mapping[str, float], source: np.ndarray | None = None
    ) -> None:
        """`source` is the model that each draw comes from, where that was settled before."""
        self.results, self.weights = results, np.array([weights[name] for name in results])
        self.source = self._sources() if source is None else source

    def _sources(self) -> np.ndarray:
        """Each draw comes whole from one model, so rates stay joint. Shares are exact, and the order shuffled."""
        first = next(iter(self.results.values()))
        size = first.shape[0] * first.shape[1]
        ordered = np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(size) + 0.5) / size)
        return np.random.default_rng(first.seed).permutation(ordered)

    def estimates(self) -> pd.DataFrame:
        """A row for each rate that any of the models tells apart."""
        cells = finest(list(self.results.values()))
        parts = [
            self._average(parameter, linear.table.iloc[start : start + 200])
            for parameter, linear in cells.linears.items()
            for start in range(0, len(linear.table), 200)
        ]
        return cell_table(cells).join(pd.concat(parts, ignore_index=True))

    def _average(self, parameter: str, table: pd.DataFrame) -> pd.DataFrame:
        results = list(self.results.values())
        rows = [result.model.predictor.rates(parameter, table) for result in results]
        flags = np.full(len(table), "", dtype=object)
        for result, own, weight in zip(results, rows, self.weights, strict=True):
            if weight >= NEGLIGIBLE:
                found = result.flags(own)
                flags = np.where((flags == "") | (found == CONFOUNDED), found, flags)
        if results[0].method.method == "ml":
            values = self._unconditional(
                [result.summary(own) for result, own in zip(results, rows, strict=True)]
            )
            values[flags == CONFOUNDED, 1:] = np.nan
        else:
            draws = [
                own.values(r.flat_theta[self.source == k])
                for k, (r, own) in enumerate(zip(results, rows, strict=True))
            ]
            values = summarise(np.hstack(draws))
        return pd.DataFrame(values, columns=SUMMARY).assign(flag=flags)

    def _unconditional(self, tables: list[pd.DataFrame]) -> Floats:
        """Burnham and Anderson's revised variance, which adds the spread between models, as MARK does."""
        estimate, error = (
            np.column_stack([table[column] for table in tables]) for column in ("estimate", "sd")
        )
        mean = estimate @ self.weights
        sd = np.sqrt((np.nan_to_num(error) ** 2 + (estimate - mean[:, None]) ** 2) @ self.weights)
        sd[np.isnan(error) @ self.weights > 0.5] = np.nan
        with np.errstate(all="ignore"):
            reach = Z95 * sd / (mean * (1 - mean))
            return np.column_stack([mean, sd, expit(logit(mean) - reach), expit(logit(mean) + reach)])

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        used = {}
        for k, (name, result) in enumerate(self.results.items()):
            if (self.source == k).any():
                try:
                    used[k] = rate_draws(result, parameter, where)
                except InputError as error:
                    raise InputError(f"in model {name}, {error}") from None
        arrays = xr.broadcast(*xr.align(*used.values(), join="inner"))
        if not arrays[0].size:
            raise InputError("the models cover no year in common for this rate. Average fewer models.")
        mixed = arrays[0].transpose("chain", "draw", ...).copy()
        for k, array in zip(used, arrays, strict=True):
            chosen = (self.source == k).reshape(mixed.shape[:2])
            mixed.data[chosen] = array.transpose(*mixed.dims).data[chosen]
        notices: list[Notice] = [
            notice
            for k, array in used.items()
            for notice in array.attrs["notices"]
            if self.weights[k] >= NEGLIGIBLE and notice.code != "not-in-formula"
        ]
        covered = {int(year) for array in used.values() for year in array.coords.get("year", [])}
        if lost := sorted(covered - {int(year) for year in mixed.coords.get("year", [])}):
            message = (
                f"The average leaves out {listing(lost)}, for which some of its models have no estimate."
            )
            notices.append(Notice("average-years", message))
        # What is true of years in any of the models is true of their mixture.
        attrs = {key: value for array in reversed(used.values()) for key, value in array.attrs.items()}
        return mixed.assign_attrs(
            attrs, notices=list(dict.fromkeys(notices)), description=f"{attrs['description']}, model-averaged"
        )
