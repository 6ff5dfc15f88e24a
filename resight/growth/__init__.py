"""From vital rates to the population growth rate, its sensitivities and projected numbers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from resight.growth.options import ProjectionOptions

if TYPE_CHECKING:
    from resight.analyses.project import check_projection, lambda_draws, project, run_projection
    from resight.results.projection import Projection

__all__ = ["Projection", "ProjectionOptions", "check_projection", "lambda_draws", "project", "run_projection"]


def __getattr__(name: str) -> Any:
    # Reading a study file needs the schema alone, and should not wait for SciPy and xarray.
    if name in __all__:
        return getattr(
            import_module(
                "resight.results.projection" if name == "Projection" else "resight.analyses.project"
            ),
            name,
        )
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
