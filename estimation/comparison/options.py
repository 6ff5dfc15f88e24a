"""A study's [comparisons.NAME] tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimation.design.options import PriorOptions
from estimation.kinds.options import ByParameter, KindName, Structure
from estimation.model.options import CHat
from estimation.options import Options
from estimation.timeline.schedule import OccasionOptions

MOST_MODELS = 500


class Candidate(ByParameter):
    """What a candidate changes in [model]."""

    phi: str | None = None
    p: str | None = None
    tie: list[dict[str, Any] | list[dict[str, Any]]] | None = None
    priors: dict[str, PriorOptions] | None = None

    def changes(self) -> dict[str, Any]:
        keys = Candidate.allowed()
        return {key: value for key, value in self if key in keys and value is not None}


class ComparisonOptions(Candidate):
    """A set of candidates on one pooling of the data. Its own formulas are their defaults."""

    models: Annotated[dict[str, Candidate], Field(min_length=2, max_length=MOST_MODELS)]
    kind: KindName | None = None
    method: Literal["bayes", "ml"] | None = None
    c_hat: CHat | None = None
    occasions: OccasionOptions | None = None
    evidence: dict[str, list[str]] = Field(default_factory=dict)
    tests: list[tuple[str, str]] = Field(default_factory=list)
    use_average: bool = False

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for effect, names in self.evidence.items():
            if not set() < set(names) < set(self.models):
                raise ValueError(
                    f'evidence "{effect}" must list the models that have the effect: some, but not all, of '
                    f"{', '.join(self.models)}."
                )
        if unknown := [name for pair in self.tests for name in pair if name not in self.models]:
            raise ValueError(f'tests names "{unknown[0]}", but the models are {", ".join(self.models)}.')
        return self


class SeniorityOptions(Options):
    """A study's [seniority] table: a second fit, in reverse time. Its formulas default to [model]'s."""

    phi: str | None = None
    p: str | None = None
    recaptures: bool = False

    def structure(self, main: Structure) -> Structure:
        formulas = {"phi": self.phi or main.phi, "p": self.p or main.p}
        return Structure.model_validate(dict(self) | formulas | {"kind": "reverse"})
