"""The schema of [projection] and of each rate in it. It loads no numerical library."""

from collections.abc import Mapping
from numbers import Real
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


class Options(BaseModel):
    """Immutable, and closed to unknown keys. A validator's ValueError is shown to the user as written."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number, not true or false.")
    return value


def _plain(value: Any) -> Any:
    """NumPy's arrays as lists, and a pandas Series as a table so that its labels still count."""
    if hasattr(value, "to_dict") and hasattr(value, "index") and value.ndim == 1:
        return value.to_dict()
    return value.tolist() if hasattr(value, "tolist") else value


Number = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=-1e15, le=1e15)]
Size = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=0, le=1e15)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
Family = Literal["beta", "gamma", "lognormal", "normal"]
Kind = Literal["probability", "non-negative", "real"]
Definition = Literal["mean-matrix", "arithmetic-yearly", "geometric-yearly"]
Years = Annotated[Count, Field(ge=1, le=1000)]
Year = Annotated[int, Field(ge=0, le=9999)]
Choices = Annotated[tuple[Number, ...], BeforeValidator(_plain), Field(min_length=1, max_length=10_000)]
Yearly = Annotated[dict[Year, Number], BeforeValidator(_plain), Field(min_length=1, max_length=1000)]
Share = Annotated[Size, Field(le=1)]
File = Annotated[str, BeforeValidator(lambda x: fspath(x) if isinstance(x, PathLike) else x)]


def _rows(matrix: Any) -> Any:
    matrix = _plain(matrix)
    if not isinstance(matrix, list | tuple) or not all(isinstance(row, list | tuple) for row in matrix):
        raise ValueError('it should be a list of rows, such as [["0", "F"], ["S_juv", "S_ad"]].')
    for number, row in enumerate(matrix, 1):
        if any(isinstance(entry, bool) or not isinstance(entry, str | Real) for entry in row):
            raise ValueError(f'each entry of row {number} should be a number, or text such as "F * S".')
    return matrix


Matrix = Annotated[tuple[tuple[Any, ...], ...], BeforeValidator(_rows)]


class RateOptions(Options):
    """A rate that the user states: a mean with its spread, or a lambda to tune it to."""

    mean: Number | None = None
    sd: Size | None = None
    lower: Number | None = None
    upper: Number | None = None
    year_sd: Size | None = None
    dist: Family | None = None
    kind: Kind | None = None
    tune: Annotated[Size, Field(gt=0)] | None = None
    each_draw: bool | None = None
    uniform: tuple[Number, Number] | None = None
    choices: Choices | None = None
    year_uniform: tuple[Number, Number] | None = None
    year_choices: Choices | None = None
    by_year: Yearly | None = None
    year_spread: Share | None = None
    clip: bool | None = None
    # Never set here, since a table with one of these has its own schema; they are listed as allowed keys.
    file: None = None
    from_: None = Field(None, alias="from")

    @property
    def interval(self) -> tuple[float, float] | None:
        return None if self.lower is None or self.upper is None else (self.lower, self.upper)

    @property
    def uncertain(self) -> bool:
        return bool(self.sd or self.interval or self.uniform or self.choices)

    @property
    def drawn_yearly(self) -> bool:
        return bool(self.year_sd or self.year_uniform or self.year_choices)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_dump(exclude_none=True).keys() - {"kind"}
        for key, needs in (("each_draw", "tune"), ("clip", "year_spread")):
            if key in given and needs not in given:
                raise ValueError(f"{key} goes with {needs}. Add {needs}, or remove {key}.")
        if forms := sorted(given & {"uniform", "choices", "year_uniform", "year_choices", "by_year"}):
            if others := sorted(given - {forms[0]}):
                raise ValueError(f"{forms[0]} gives the whole rate. Remove {', '.join(others)}.")
            if (ends := self.uniform or self.year_uniform) and ends[0] >= ends[1]:
                raise ValueError(f"{forms[0]} is [smallest, largest]. Put the smaller number first.")
        elif self.tune is not None:
            if others := sorted(given - {"tune", "each_draw"}):
                raise ValueError(f"a tuned rate is one solved value. Remove {', '.join(others)}, or tune.")
        elif self.mean is None:
            raise ValueError(
                "give a mean (with sd, or lower and upper), uniform, choices, by_year, file, "
                'from = "phi" or tune = 1.0.'
            )
        elif (self.lower is None) != (self.upper is None):
            raise ValueError("a 95% interval needs both lower and upper. Add the other.")
        elif self.lower is not None and self.upper is not None:
            if self.sd is not None:
                raise ValueError("it has both sd and an interval. Keep one.")
            if not self.lower < self.mean < self.upper:
                raise ValueError(
                    f"the mean, {self.mean:g}, must lie between lower ({self.lower:g}) and upper "
                    f"({self.upper:g}). Correct them."
                )
        elif self.dist and self.sd is None and self.year_sd is None:
            raise ValueError("dist needs a spread. Add sd, or lower and upper, or year_sd.")
        return self


class FittedOptions(Options):
    """A rate from the fit. Keys other than these pick the estimate, and are gathered into `where`."""

    parameter: str = Field(alias="from")
    where: dict[str, Any] = Field(default_factory=dict)
    year_sd: Size | None = None
    file: File | None = None

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        own = {key: value for key, value in values.items() if key in ("from", "where", "year_sd", "file")}
        loose = {key: value for key, value in values.items() if key not in own}
        if stated := [key for key in loose if key in ("mean", "sd", "lower", "upper", "dist", "tune")]:
            raise ValueError(
                f"it comes from the fit, so it cannot have {stated[0]} as well. Remove one of the two. "
                f"If {stated[0]} is a variable of the model, write where = {{ {stated[0]} = ... }}."
            )
        where = own.get("where", {})
        if not isinstance(where, Mapping) or where.keys() & loose.keys():
            raise ValueError(
                'where should be a table, such as { sex = "female" }, that repeats no other key.'
            )
        return own | {"where": {**loose, **where}}


class FileOptions(Options):
    """Draws that another program made, in a netCDF or CSV file."""

    file: File
    variable: str
    where: dict[str, str | int | float] = Field(default_factory=dict)
    years_covered: Annotated[Size, Field(gt=0)] | None = None
    year_sd: Size | None = None


class SeasonOptions(Options):
    name: str
    matrix: Matrix
    stages: tuple[str, ...] | None = None


class CorrelationOptions(Options):
    """The correlation between the yearly values of each pair of `rates`."""

    rates: tuple[str, ...] = Field(max_length=100)
    value: Annotated[Number, Field(ge=-1, le=1)]

    @model_validator(mode="after")
    def _a_pair(self) -> Self:
        if not 2 <= len(set(self.rates)) == len(self.rates):
            raise ValueError('name two or more rates, each once, as in rates = ["S_juv", "S_ad"].')
        return self


class ScenarioOptions(Options):
    """Changes to the study's rates, or to those of the earlier scenario `base`."""

    base: str | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    scale: dict[str, Size] = Field(default_factory=dict)
    restore: tuple[str, ...] = ()
    sweep: dict[str, Annotated[list[Any], BeforeValidator(_plain), Field(min_length=1)]] = Field(
        default_factory=dict, max_length=1
    )
    halve: tuple[str, ...] | bool = False
    year_spread: Share | None = None
    clip: bool = True
    lambda_definition: Definition | None = None
    years: Years | None = None
    signed_halving: bool = False
    sensitivity: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sweep and self.halve:
            raise ValueError("it has both sweep and halve. Make them two scenarios.")
        names = [*self.set, *self.restore, *self.sweep]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is in more than one of set, restore and sweep. Keep one.")
        return self


class SolveOptions(Options):
    rate: str
    target: Annotated[Size, Field(gt=0)] = 1.0
    scenario: str | None = None


class HindcastOptions(Options):
    counts: Annotated[dict[Year, Size], BeforeValidator(_plain), Field(min_length=2)]
    scenario: str | None = None
    initial: Annotated[Any, BeforeValidator(_plain)] = None
    known: dict[str, Yearly] = Field(default_factory=dict)
    counted: tuple[str | Number, ...] | None = None


class ProjectionOptions(Options):
    """The [projection] table. Its rates depend on the life cycle, so a `Plan` checks them."""

    life_cycle: str | None = None
    stages: tuple[str, ...] | None = None
    matrix: Matrix | None = None
    seasonal_matrices: Annotated[tuple[SeasonOptions, ...], Field(min_length=1)] | None = None
    derived: dict[str, str | Number] | None = None
    age_classes: Count | None = Field(None, ge=2, le=4)
    top_row: Literal["standard", "weiser-2020"] | None = None
    fecundity: tuple[str, ...] | None = None
    census: str | None = None
    years: Count = Field(50, ge=1, le=1000)
    initial: Annotated[Any, BeforeValidator(_plain)] = None
    draws: Count | None = Field(None, ge=100, le=1_000_000)
    rates: dict[str, Any] = Field(default_factory=dict)
    immigration: Any = None
    lambda_definition: Definition = "mean-matrix"
    stochastic_years: Count = Field(480, ge=0, le=100_000)
    future_years: Literal["process", "resampled"] = "process"
    year_correlation: tuple[CorrelationOptions, ...] = Field((), max_length=500)
    demographic: bool = False
    horizons: tuple[Years, ...] = Field((), max_length=20)
    thresholds: tuple[Annotated[Size, Field(gt=0)], ...] = Field((), max_length=7)
    scenarios: dict[str, ScenarioOptions] = Field(default_factory=dict)
    solve: tuple[SolveOptions, ...] = Field((), max_length=50)
    hindcast: HindcastOptions | None = None

    @model_validator(mode="after")
    def _one_life_cycle(self) -> Self:
        if self.life_cycle is None and (self.matrix is None) == (self.seasonal_matrices is None):
            raise ValueError(
                'give life_cycle = "over-summering", or your own stages with either matrix or seasonal_matrices.'
            )
        if self.life_cycle != "post-breeding" and (self.age_classes or self.top_row):
            raise ValueError('age_classes and top_row belong to life_cycle = "post-breeding". Remove them.')
        if max(self.horizons, default=0) > self.years:
            raise ValueError(f"a horizon lies beyond years = {self.years}. Set years = {max(self.horizons)}.")
        if 0 < self.stochastic_years < 80:
            raise ValueError(
                "stochastic_years is too few for a long-run rate. Give 80 or more, or 0 for none."
            )
        keys = ("stages", "matrix", "seasonal_matrices", "derived", "fecundity", "census")
        own = [key for key in keys if getattr(self, key) is not None]
        if self.life_cycle is not None and own:
            raise ValueError(f"a built-in life cycle has its own {own[0]}. Remove life_cycle or {own[0]}.")
        return self
