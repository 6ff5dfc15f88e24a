"""A parameter of a model: what it applies to, its link and default prior, and what it is called."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from estimation.arrays import Floats
from estimation.design.variables import Moments, Variables


@dataclass(frozen=True, kw_only=True)
class Parameter:
    name: str
    """In results, and in a request for a rate."""
    title: str
    """Of a figure or a section."""
    axis: str
    """A noun, with any unit after it in brackets."""

    alias: str = ""
    """The key of its formula, fixed cells and prior under [model], if that is not its name."""
    formula: str = "~ 1"
    link: Literal["logit", "multinomial logit"] = "logit"
    """The second is for chances that add up to 1 `over` some `levels`: by default, moves to each state."""
    over: str = "to"
    levels: tuple[str, ...] = ()
    effect_sd: float = 1.0
    """Of the default prior on each effect."""
    moments: Callable[[Variables], tuple[Moments, Floats]] | None = None
    """When in a study it applies, and how much each time counts. None for a rate per year, which always does."""
    vital: bool = True
    """Whether it describes the birds, and can feed a projection, or only how they are watched."""
    per_animal: bool = False
    """Whether (1|id) can act on it."""
    is_survival: bool = False
    complement: "Parameter | None" = None
    """One less this rate, where that has a name of its own."""

    heading: str = ""
    """Of its table of estimates. By default, `axis`."""
    caption: str = ""
    """Of its figure. By default, `axis`."""
    meaning: str = ""
    """A sentence that goes with its estimates."""
    method: str = ""
    """A sentence for the methods."""
    per_interval: str = ""
    """What it is the chance of, if that is for one interval and cannot be scaled to a year."""
    elsewhere: str = ""
    """Where to get it, for a user who asks a fit that lacks it."""

    @property
    def key(self) -> str:
        return self.alias or self.name

    @property
    def per_year(self) -> bool:
        return self.moments is None

    @property
    def noun(self) -> str:
        return self.axis.partition(" (")[0]
