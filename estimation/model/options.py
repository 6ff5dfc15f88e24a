"""A study's [model] table: what the model is, and how it is fitted."""

from typing import Annotated, Literal

from pydantic import Field

from estimation.kinds.options import Structure
from estimation.options import Options

CHat = Annotated[float, Field(ge=1, le=100)] | Literal["fletcher", "median"]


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
        return Structure(**{key: value for key, value in self if key not in Method.model_fields})

    def fitting(self, c_hat: float | None = None) -> Method:
        """With `c_hat` in place of the one asked for, which may be only the name of an estimate."""
        c_hat = c_hat or (1.0 if isinstance(self.c_hat, str) else self.c_hat)
        return Method(
            **{key: getattr(self, key) for key in Method.model_fields if key != "c_hat"}, c_hat=c_hat
        )
