"""What a kind of model declares, and the two parameters that most kinds share."""

from collections.abc import Iterator
from typing import Any, ClassVar

import pandas as pd

from estimation.design.cells import when_looked_for
from estimation.design.parameter import Parameter
from estimation.design.parts import Parts
from estimation.design.predictor import Predictor
from estimation.design.variables import Variable
from estimation.likelihood.mixture import Mixture
from estimation.likelihood.protocol import Likelihood
from estimation.messages import Notice
from estimation.options import Options
from estimation.simulation import simulate
from estimation.simulation.options import SimulationOptions
from estimation.timeline.encounters import Encounters
from estimation.timeline.schedule import Schedule

PHI = Parameter(
    name="phi",
    title="Survival",
    axis="Apparent survival (per year)",
    is_survival=True,
    heading="Apparent survival (phi), per year",
    meaning="Survival (phi) is per year, and apparent: a bird that leaves for good counts as dead.",
    method="Survival was expressed per year and raised to the power of each interval's length; it is "
    "apparent survival, in which permanent emigration counts as death.",
)
P = Parameter(
    name="p",
    title="Resighting",
    axis="Resighting probability (per occasion)",
    effect_sd=1.5,  # Resighting follows effort. Survival differs far less.
    moments=when_looked_for,
    vital=False,
    per_animal=True,
    heading="Resighting probability (p), per occasion",
    caption="The chance that a living bird is seen on each occasion",
)


class Kind(Options):
    """A subclass's fields are its own keys under [model], besides the formula of each parameter."""

    title: ClassVar[str]
    estimates: ClassVar[str]
    """Completes "We estimated ..." in the methods."""
    parameters: ClassVar[tuple[Parameter, ...]]
    """The first is a rate per year, whose key is phi."""
    variables: ClassVar[tuple[Variable, ...]] = ()
    """Those that its formulas can use besides the usual ones. `assemble` supplies their values."""
    reads_states: ClassVar[bool] = False
    """Whether it tells the data's codes apart, or takes each as "seen"."""
    backwards: ClassVar[bool] = False
    """Whether histories run from the last sighting to the first."""
    by_dates: ClassVar[bool] = False
    """Whether it can use the dates of a log."""
    tested: ClassVar[bool] = False
    """Whether the tests of fit, estimates of c-hat and rolling windows hold for it. They assume one state."""

    def prepare(self, encounters: Encounters, notices: list[Notice]) -> Encounters:
        """The encounters as it needs them. It refuses those that will not do, and adds any doubts to `notices`."""
        return encounters

    def held(self) -> dict[str, list[dict[str, Any]]]:
        """Cells that it fixes itself, written as under [model.fixed]."""
        return {}

    def assemble(self, parts: Parts) -> tuple[Predictor, Likelihood | Mixture]:
        """Tabulate each parameter's cells, and reduce the data to counts on them."""
        raise NotImplementedError

    def simulate(self, truth: SimulationOptions, schedule: Schedule, seed: int) -> pd.DataFrame:
        """Data to fit it to. The general simulator has states, over-summering, transients and birds that differ."""
        return simulate.simulate(truth, schedule, seed)

    def methods(self) -> Iterator[str]:
        """Sentences on what its own keys did."""
        yield from ()

    @classmethod
    def vital_rates(cls) -> dict[str, Parameter]:
        """What a projection can take from it."""
        own = [parameter for parameter in cls.parameters if parameter.vital]
        return {each.name: each for each in (*own, *(p.complement for p in own if p.complement))}
