"""Whether the model fits, in plain words."""

from typing import Any

from estimation.fitting.result import Result
from estimation.goodness.dispersion import fletcher, histories
from estimation.goodness.predictive import predictive
from estimation.goodness.ucare import ucare
from estimation.messages import Notice
from resight.output.display import Block, Displayed

LEVEL = 0.01
HIGH_C_HAT = 1.5


class Goodness(Displayed):
    """The U-CARE `tests`, Fletcher's `c_hat`, the `deviance`, and for a Bayesian fit the predictive `p_value`."""

    def __init__(self, result: Result) -> None:
        model, known = result.model, result.determinacy
        self._result, self.simulated = result, model.encounters.simulated
        self.tests = ucare(model)
        self.c_hat = fletcher(model, known.peak, known.rank)
        self.deviance = histories(model, known.peak).deviance
        self._predictive = predictive(result) if result.method.method == "bayes" else None
        self.p_value = self._predictive.p_value if self._predictive else None
        readings = [self._reading(row) for row in self.tests.to_dict("records")]
        self.tests["reading"] = [text for text, _ in readings]
        self.notices = tuple(
            Notice(f"test-{row['test']}", f"Test {row['test']} ({_p(row['p_value'])}): {text}.")
            for row, (text, open_) in zip(self.tests.to_dict("records"), readings, strict=True)
            if open_
        ) + tuple(self._overall())

    def _reading(self, row: dict[str, Any]) -> tuple[str, bool]:
        """What a test says, and whether this model leaves that unmended."""
        phi, p = (self._result.model.predictor.linears[name].formula for name in ("phi", "p"))
        if not row["df"]:
            return "too few birds to test", False
        if row["p_value"] >= LEVEL:
            return "no sign of trouble" if row["p_value"] >= 0.05 else "weak evidence of misfit", False
        if row["test"] == "total":
            return "the plain time-dependent model does not fit; the rows above say why", False
        by_age = bool({"tsm", "age"} & set(phi.variables))
        if row["test"] == "3.SR":
            cause = (
                "transients" if row["z"] > 0 else "newly marked birds are seen again more often than others"
            )
            remedy, mended = "add tsm to phi", by_age
        elif row["test"] == "2.CT":
            cause = f"birds just seen are {'less' if row['z'] > 0 else 'more'} likely to be seen next time"
            remedy, mended = (
                "add previous to p, or (1|id) if some birds are always easier to see",
                "previous" in p.variables or p.per_animal,
            )
        elif row["test"] == "3.SM":
            cause, remedy = (
                "new and old birds take different times to be seen again",
                "add tsm or (1|id) to p",
            )
            mended = bool({"tsm", "age"} & set(p.variables)) or p.per_animal
        else:
            cause, remedy, mended = (
                "missed birds stay missed, or the reverse",
                "add (1|id) to p",
                p.per_animal,
            )
        return (f"{cause}, which this model allows for", False) if mended else (f"{cause}: {remedy}", True)

    def _overall(self) -> list[Notice]:
        notices, used = [], self._result.method.c_hat
        if self.c_hat and self.c_hat > HIGH_C_HAT * used:
            message = (
                f"Fletcher's c-hat is {self.c_hat:.2f}: the data vary more than the model expects, so its intervals "
                'are too narrow. Improve the model, or set c_hat = "fletcher" under [model].'
            )
            notices.append(Notice("overdispersion", message))
        if self.p_value is not None and self.p_value < LEVEL:
            message = (
                f"The Bayesian p-value is below {LEVEL}: the m-array is further from the model than data simulated "
                "from it are. Follow any test's remedy, or let the rates vary by time."
            )
            notices.append(Notice("predictive", message))
        return notices

    def summary(self) -> dict[str, Any]:
        """The `goodness` entry of summary.json."""
        total = self.tests.iloc[-1]
        tests = {
            "statistic": float(total["statistic"]),
            "df": int(total["df"]),
            "p_value": float(total["p_value"]),
        }
        return tests | {
            "fletcher_c_hat": self.c_hat,
            "deviance": self.deviance,
            "bayesian_p_value": self.p_value,
        }

    def headline(self) -> list[str]:
        total = self.tests.iloc[-1]
        parts = [
            f"the U-CARE tests total {total['statistic']:.1f} on {total['df']} df ({_p(total['p_value'])})"
        ]
        parts.append(
            f"Fletcher's c-hat is {'undefined' if self.c_hat is None else format(self.c_hat, '.2f')}"
        )
        if self.p_value is not None:
            parts.append(f"the Bayesian p-value is {self.p_value:.2f}")
        return [f"Fit: {'; '.join(parts)}."]

    def blocks(self) -> list[Block]:
        return [*self.headline(), self.tests]


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
