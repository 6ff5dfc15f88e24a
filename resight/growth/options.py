"""The schema of [projection] and of each rate in it."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from estimation.options import Options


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
Dist = Literal["beta", "gamma", "lognormal", "normal"]


class RateOptions(Options):
    """A rate that the user states: a mean with its spread, or a lambda to tune it to."""

    mean: Number | None = None
    sd: Size | None = None
    lower: Number | None = None
    upper: Number | None = None
    year_sd: Size | None = None
    dist: Dist | None = None
    kind: Literal["probability", "non-negative", "real"] | None = None
    tune: Annotated[Size, Field(gt=0)] | None = None
    # Never set here, since a table with this key is a FittedOptions; it is listed among the allowed keys.
    from_: None = Field(None, alias="from")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.tune is not None:
            if others := sorted(self.model_dump(exclude_none=True).keys() - {"tune", "kind"}):
                raise ValueError(f"a tuned rate is one solved value. Remove {', '.join(others)}, or tune.")
        elif self.mean is None:
            raise ValueError('give a mean (with sd, or lower and upper), or from = "phi", or tune = 1.0.')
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

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        own = {key: value for key, value in values.items() if key in ("from", "where", "year_sd")}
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


class ProjectionOptions(Options):
    """The [projection] table. `check_projection` checks the rates, which depend on the life cycle."""

    life_cycle: str | None = None
    stages: tuple[str, ...] | None = None
    matrix: tuple[tuple[Any, ...], ...] | None = None
    fecundity: tuple[str, ...] | None = None
    census: str | None = None
    years: Count = Field(50, ge=1, le=1000)
    initial: Annotated[Any, BeforeValidator(_plain)] = None
    draws: Count | None = Field(None, ge=100, le=1_000_000)
    rates: dict[str, Any] = Field(default_factory=dict)

    @field_validator("matrix", mode="before")
    @classmethod
    def _rows(cls, matrix: Any) -> Any:
        matrix = _plain(matrix)
        if matrix is None:
            return None
        if not isinstance(matrix, list | tuple) or not all(isinstance(row, list | tuple) for row in matrix):
            raise ValueError('it should be a list of rows, such as [["0", "F"], ["S_juv", "S_ad"]].')
        for number, row in enumerate(matrix, 1):
            if any(isinstance(entry, bool) or not isinstance(entry, str | Real) for entry in row):
                raise ValueError(f'each entry of row {number} should be a number, or text such as "F * S".')
        return matrix

    @model_validator(mode="after")
    def _one_life_cycle(self) -> Self:
        if self.life_cycle is None and self.matrix is None:
            raise ValueError('give life_cycle = "over-summering", or your own stages and matrix.')
        own = [key for key in ("stages", "matrix", "fecundity", "census") if getattr(self, key) is not None]
        if self.life_cycle is not None and own:
            raise ValueError(f"a built-in life cycle has its own {own[0]}. Remove life_cycle or {own[0]}.")
        return self
