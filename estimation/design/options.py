"""The settings of a survival model: a study's [model] table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimation.options import Options

Spread = Annotated[float, Field(ge=1e-4, le=100)]


class PriorOptions(Options):
    """A normal prior on the logit of one parameter. docs/models.md gives the defaults."""

    median: Annotated[float, Field(gt=0, lt=1)] = 0.5
    sd: Spread | None = None
    effect_sd: Spread | dict[str, Spread] | None = None
    random_sd: Spread = 1.0


class Structure(Options):
    """What the model is."""

    kind: Literal["cjs"] = "cjs"
    phi: str = "~ 1"
    p: str = "~ 1"
    tsm_intervals: Annotated[int, Field(ge=1)] | None = None
    tsm_years: Annotated[float, Field(gt=0)] | None = None
    tie: list[dict[str, Any] | list[dict[str, Any]]] = Field(default_factory=list)
    quadrature: Annotated[int, Field(ge=8, le=512)] | None = None
    priors: dict[Literal["phi", "p"], PriorOptions] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.tsm_intervals and self.tsm_years:
            raise ValueError("tsm_intervals and tsm_years both set the length of the first class. Keep one.")
        return self

    def formulas(self) -> dict[str, str]:
        return {"phi": self.phi, "p": self.p}


class Method(Options):
    """How it is fitted."""

    method: Literal["bayes", "ml"] = "bayes"
    chains: Annotated[int, Field(ge=2, le=64)] = 4
    draws: Annotated[int, Field(ge=20, le=250_000)] = 1000
    tune: Annotated[int, Field(ge=50, le=250_000)] | None = None
    target_accept: Annotated[float, Field(gt=0.5, lt=1)] | None = None
    cores: Annotated[int, Field(ge=1)] | None = None
    c_hat: Annotated[float, Field(ge=1, le=100)] = 1.0


class ModelOptions(Method, Structure):
    def structure(self) -> Structure:
        return Structure(**{key: getattr(self, key) for key in Structure.model_fields})

    def fitting(self) -> Method:
        return Method(**{key: getattr(self, key) for key in Method.model_fields})
