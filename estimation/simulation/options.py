"""A study's [simulation] table."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from estimation.options import Options

NEEDED = "give years and sightings for a dated log, or occasions and p for histories."
Weight = Annotated[float, Field(ge=0)]
Months = Annotated[list[Weight], Field(min_length=12, max_length=12)]


class Rule(Options):
    """A true rate, and the conditions under which it holds."""

    model_config = ConfigDict(extra="allow")

    value: Weight
    slopes: dict[str, float] = Field(default_factory=dict)


def _as_rules(value: Any) -> Any:
    if isinstance(value, int | float):
        value = {"value": value}
    return [value] if isinstance(value, dict) else value


Rules = Annotated[list[Rule], BeforeValidator(_as_rules), Field(min_length=1)]


class Normal(Options):
    mean: float
    sd: Weight


class SimulationOptions(Options):
    animals: Annotated[int, Field(ge=1, le=5_000_000)]
    phi: Rules
    groups: dict[str, dict[str, Weight]] = Field(default_factory=dict)
    covariates: dict[str, Normal] = Field(default_factory=dict)
    heterogeneity: Annotated[float, Field(ge=0, le=5)] = 0
    transients: Annotated[float, Field(ge=0, lt=1)] = 0
    year_sd: Annotated[float, Field(ge=0, le=5)] = 0
    stay: Rules | None = None
    # A dated log.
    years: tuple[Annotated[int, Field(ge=1900)], Annotated[int, Field(le=2200)]] | None = None
    sightings: Rules | None = None
    marking_by_month: Months | None = None
    marking_by_year: list[Weight] | None = None
    effort_by_month: Months | None = None
    effort_by_year: list[Weight] | None = None
    tsm_years: Annotated[float, Field(gt=0)] | None = None
    # Encounter histories.
    occasions: Annotated[int, Field(ge=2, le=5_000)] | None = None
    p: Rules | None = None
    states: dict[Annotated[str, Field(pattern="^[1-9A-Za-z]$")], Weight] | None = None
    psi: Rules | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        given = {key for key in type(self).model_fields if getattr(self, key) is not None}
        log = {key for key in given if "_by_" in key or key in ("years", "sightings", "tsm_years")}
        histories = given & {"occasions", "p", "states", "psi"}
        if bool(log) == bool(histories) or not (self.years or self.occasions):
            raise ValueError(NEEDED)
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years ends before it starts. Give the first year, then the last.")
        for key in sorted(key for key in given if "_by_" in key):
            weights = getattr(self, key)
            if (
                self.years
                and key.endswith("year")
                and len(weights) != (count := self.years[1] - self.years[0] + 1)
            ):
                raise ValueError(f"{key} needs a weight for each of the {count} years, not {len(weights)}.")
            if not sum(weights):
                raise ValueError(f"{key} needs at least one weight above 0.")
        if any(not sum(shares.values()) for shares in self.groups.values()):
            raise ValueError("each of groups needs a level whose share is above 0.")
        if bool(self.psi) != bool(sum((self.states or {}).values())):
            raise ValueError("give psi together with states, the shares of the birds marked in each.")
        for key in ("phi", "p", "psi", "stay"):
            if any(rule.value > 1 for rule in getattr(self, key) or ()):
                raise ValueError(f"{key} is a probability, and cannot be above 1.")
        return self


class PlanningOptions(Options):
    """A study's [planning] table."""

    replicates: Annotated[int, Field(ge=2, le=10_000)] = 50
    designs: dict[str, dict[str, Any]] = Field(default_factory=dict, max_length=100)
    """By name, what each changes in [simulation]."""
