"""What the rest of the engine needs of a likelihood. eta holds the logit of every cell."""

from types import ModuleType
from typing import ClassVar, Protocol

from scipy import sparse

from estimation.arrays import Floats, Ints


class Fates(Protocol):
    """The distinct stretches of histories, whose log chances add up to the log-likelihood."""

    @property
    def count(self) -> Floats:
        """The animals that have each."""

    @property
    def by_row(self) -> sparse.csr_array:
        """Rows of the records by segments: how often an animal of the row has each."""


class Likelihood(Protocol):
    """For birds of unknown class it also needs `terms`, and its kernel `with_unknown`, as those of cjs.py have."""

    kernel: ClassVar[ModuleType]
    """As packing.py describes."""

    @property
    def segments(self) -> Fates: ...

    def packed(self, weights: Floats | None = None) -> tuple[Ints, Floats]:
        """The kernel's arrays, with `weights` animals in each segment if not the number observed."""

    def by_segment(self, eta: Floats) -> Floats:
        """Log chances, as segments by draws, for eta as cells by draws."""
