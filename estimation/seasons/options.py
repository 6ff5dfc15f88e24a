"""A study's [rolling] table."""

from typing import Annotated, Literal

from pydantic import Field

from estimation.options import Options


class RollingOptions(Options):
    step_days: Annotated[int, Field(ge=1, le=91)] = 10
    select: Literal["likelihood", "aicc"] = "likelihood"
    use_seasons: bool = False
    phi: str | None = None
    p: str | None = None
