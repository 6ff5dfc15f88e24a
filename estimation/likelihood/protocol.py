"""What the rest of the engine needs of a likelihood. eta holds the logit of every cell."""

from types import ModuleType
from typing import Any, ClassVar, Protocol

from estimation.arrays import Floats, Ints


class Likelihood(Protocol):
    """For birds of unknown class it also needs `terms`, and its kernel `with_unknown`, as those of cjs.py have."""

    kernel: ClassVar[ModuleType]
    """As packing.py describes."""

    @property
    def segments(self) -> Any:
        """The distinct stretches of histories, whose log chances add up to the log-likelihood. `count` has the
        animals in each, and `by_row`, as rows of the records by segments, how often an animal of the row has each.
        """

    def packed(self, weights: Floats | None = None) -> tuple[Ints, Floats]:
        """The kernel's arrays, with `weights` animals in each segment if not the number observed."""

    def by_segment(self, eta: Floats) -> Floats:
        """Log chances, as segments by draws, for eta as cells by draws."""
