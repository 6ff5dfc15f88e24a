"""The settings of a survival model: a study's [model] table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimation.options import Options
from estimation.timeline.schedule import Label

Spread = Annotated[float, Field(ge=1e-4, le=100)]
CHat = Annotated[float, Field(ge=1, le=100)] | Literal["fletcher", "median"]
Kind = Literal["cjs", "multistate", "over-summering", "reverse"]
_ONLY_FOR = dict.fromkeys(["psi", "states", "unobservable"], "multistate") | {
    "stay": "over-summering",
    "changeover": "over-summering",
    "recaptures": "reverse",
}


class PriorOptions(Options):
    """A normal prior on the logit of one parameter. docs/models.md gives the defaults."""

    median: Annotated[float, Field(gt=0, lt=1)] = 0.5
    sd: Spread | None = None
    effect_sd: Spread | dict[str, Spread] | None = None
    random_sd: Spread = 1.0


class Structure(Options):
    """What the model is."""

    kind: Kind = "cjs"
    timing: Literal["dates", "centres"] | None = None
    phi: str = "~ 1"
    p: str = "~ 1"
    psi: str | None = None
    stay: str | None = None
    tsm_intervals: Annotated[int, Field(ge=1)] | None = None
    tsm_years: Annotated[float, Field(gt=0)] | None = None
    transients: bool | None = None
    tie: list[dict[str, Any] | list[dict[str, Any]]] = Field(default_factory=list)
    fixed: dict[str, list[dict[str, Any]]] = Field(default_factory=dict)
    quadrature: Annotated[int, Field(ge=8, le=512)] | None = None
    priors: dict[str, PriorOptions] = Field(default_factory=dict)
    states: list[Label] | None = None
    unobservable: list[Label] = Field(default_factory=list)
    changeover: list[Annotated[int, Field(ge=1, le=12)]] | None = None
    recaptures: bool = False

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.tsm_intervals and self.tsm_years:
            raise ValueError("tsm_intervals and tsm_years both set the length of the first class. Keep one.")
        for key, kind in _ONLY_FOR.items():
            if getattr(self, key) and self.kind != kind:
                raise ValueError(
                    f'{key} belongs to another kind of model. Add kind = "{kind}", or remove it.'
                )
        keys = [self.key(parameter) for parameter in self.formulas()]
        for table in ("fixed", "priors"):
            if unknown := [name for name in getattr(self, table) if name not in keys]:
                raise ValueError(
                    f"{table} names {unknown[0]}, but this model's parameters are {', '.join(keys)}."
                )
        for rule in (rule for rules in self.fixed.values() for rule in rules):
            if not isinstance(rule.get("value"), int | float) or not 0 <= rule["value"] <= 1:
                raise ValueError(
                    'each entry of fixed needs a value from 0 to 1, as in { state = "A", value = 0 }.'
                )
        return self

    @property
    def survival(self) -> str:
        """What the formula `phi` estimates."""
        return "seniority" if self.kind == "reverse" else "phi"

    def key(self, parameter: str) -> str:
        return "phi" if parameter == self.survival else parameter

    def formulas(self) -> dict[str, str]:
        more = {
            "multistate": {"psi": self.psi or "~ state * to"},
            "over-summering": {"stay": self.stay or "~ 1"},
        }
        return {self.survival: self.phi, "p": self.p} | more.get(self.kind, {})


class Method(Options):
    """How it is fitted."""

    method: Literal["bayes", "ml"] = "bayes"
    chains: Annotated[int, Field(ge=2, le=64)] = 4
    draws: Annotated[int, Field(ge=20, le=250_000)] = 1000
    tune: Annotated[int, Field(ge=50, le=250_000)] | None = None
    target_accept: Annotated[float, Field(gt=0.5, lt=1)] | None = None
    cores: Annotated[int, Field(ge=1)] | None = None
    c_hat: Annotated[float, Field(ge=1)] = 1.0


class ModelOptions(Method, Structure):
    c_hat: CHat = 1.0  # type: ignore[assignment]

    def structure(self) -> Structure:
        return Structure(**{key: getattr(self, key) for key in Structure.model_fields})

    def fitting(self, c_hat: float | None = None) -> Method:
        """With `c_hat` in place of the one asked for, which may be only the name of an estimate."""
        c_hat = c_hat or (1.0 if isinstance(self.c_hat, str) else self.c_hat)
        return Method(
            **{key: getattr(self, key) for key in Method.model_fields if key != "c_hat"}, c_hat=c_hat
        )
