"""Whether the model fits."""

from typing import Any

from estimation.goodness.assessment import Assessment
from resight.results.shown import Shown


class Goodness(Shown):
    """The U-CARE `tests`, Fletcher's `c_hat`, the `deviance`, and for a Bayesian fit the predictive `p_value`."""

    topic = "survival.goodness"

    def __init__(self, engine: Assessment) -> None:
        self.engine, self.notices = engine, engine.notices
        self.simulated = engine.result.model.encounters.simulated
        self.tests, self.deviance = engine.tests, engine.deviance
        self.c_hat, self.c_hat_basis = engine.c_hat, engine.c_hat_basis
        self.untested = engine.untested
        """Birds that the tests leave out, because their histories have dots."""
        self.p_value = engine.predictive.p_value if engine.predictive else None

    def summary(self) -> dict[str, Any]:
        """The `goodness` entry of summary.json."""
        total = self.tests.iloc[-1]
        tests = {
            "statistic": float(total["statistic"]),
            "df": int(total["df"]),
            "p_value": float(total["p_value"]) if total["df"] else None,
        }
        return tests | {
            "fletcher_c_hat": self.c_hat,
            "c_hat_basis": self.c_hat_basis,
            "deviance": self.deviance,
            "bayesian_p_value": self.p_value,
        }
