"""The keys of [model] that shape the design of any kind of model."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from estimation.options import Options

Spread = Annotated[float, Field(ge=1e-4, le=100)]


class PriorOptions(Options):
    """A normal prior on the logit of one parameter. docs/models.md gives the defaults."""

    median: Annotated[float, Field(gt=0, lt=1)] = 0.5
    sd: Spread | None = None
    effect_sd: Spread | dict[str, Spread] | None = None
    random_sd: Spread = 1.0


class DesignOptions(Options):
    timing: Literal["dates", "centres"] | None = None
    phi: str = "~ 1"
    p: str = "~ 1"
    tsm_intervals: Annotated[int, Field(ge=1)] | None = None
    tsm_years: Annotated[float, Field(gt=0)] | None = None
    transients: bool | None = None
    unknown: Annotated[
        list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
    ] = Field(default_factory=list)
    tie: list[dict[str, Any] | list[dict[str, Any]]] = Field(default_factory=list)
    fixed: dict[str, list[dict[str, Any]]] = Field(default_factory=dict)
    quadrature: Annotated[int, Field(ge=8, le=512)] | None = None
    priors: dict[str, PriorOptions] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.tsm_intervals and self.tsm_years:
            raise ValueError("tsm_intervals and tsm_years both set the length of the first class. Keep one.")
        for rule in (rule for rules in self.fixed.values() for rule in rules):
            if not isinstance(rule.get("value"), int | float) or not 0 <= rule["value"] <= 1:
                raise ValueError(
                    'each entry of fixed needs a value from 0 to 1, as in { state = "A", value = 0 }.'
                )
        return self
