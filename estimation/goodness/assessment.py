"""Runs every check of how a model fits, and reads each one in plain words."""

from functools import cached_property
from typing import Any

from estimation.fitting.result import Result
from estimation.goodness.concerns import birds_differ, is_seasonal
from estimation.goodness.dispersion import basis, fletcher, has_losses, histories
from estimation.goodness.predictive import predictive
from estimation.goodness.ucare import beyond_the_model, ucare, untestable
from estimation.messages import Notice

LEVEL = 0.01
HIGH_C_HAT = 1.5


class Assessment:
    def __init__(self, result: Result) -> None:
        model, known = result.model, result.determinacy
        self.result = result
        self.tests = ucare(model)
        self.c_hat = fletcher(model, known.peak, known.rank)
        self.c_hat_basis = "whole histories" if basis(model) is histories else "the m-array"
        self.deviance = None if has_losses(model) else histories(model, known.peak).deviance
        self.untested = int(model.encounters.records.count[untestable(model.encounters)].sum())
        """Birds that the tests leave out, because their histories have dots."""
        self.predictive = predictive(result) if result.method.method == "bayes" else None
        readings = [self._reading(row) for row in self.tests.to_dict("records")]
        self.tests["reading"] = [text for text, _ in readings]
        self.notices = tuple(
            Notice(f"test-{row['test']}", f"Test {row['test']} ({p_text(row['p_value'])}): {text}.")
            for row, (text, open_) in zip(self.tests.to_dict("records"), readings, strict=True)
            if open_
        ) + tuple(self._overall())

    def _reading(self, row: dict[str, Any]) -> tuple[str, bool]:
        """What a test says, and whether this model leaves that unmended."""
        phi, p = (linear.formula for linear in self.result.model.predictor.linears.values())
        if not row["df"]:
            return "too few birds to test", False
        if row["p_value"] >= LEVEL:
            return "no sign of trouble" if row["p_value"] >= 0.05 else "weak evidence of misfit", False
        if row["test"] == "total":
            return "the plain time-dependent model does not fit; the rows above say why", False
        if row["test"] == "3.SR":
            cause = (
                "transients" if row["z"] > 0 else "newly marked birds are seen again more often than others"
            )
            remedy, mended = "add tsm to phi", "tsm" in phi.variables
        elif row["test"] == "2.CT":
            cause = f"birds just seen are {'less' if row['z'] > 0 else 'more'} likely to be seen next time"
            # Differences between birds can look like trap-happiness, but never like trap-shyness.
            happy = row["z"] < 0
            remedy = "add previous to p" + ", or (1|id) if some birds are always easier to see" * happy
            mended = "previous" in p.variables or (happy and p.per_animal)
        elif row["test"] == "3.SM":
            cause, remedy = (
                "new and old birds take different times to be seen again",
                "add tsm or (1|id) to p",
            )
            mended = "tsm" in p.variables or p.per_animal
        else:
            cause, remedy, mended = (
                "missed birds stay missed, or the reverse",
                "add (1|id) to p",
                p.per_animal,
            )
        if mended:
            return f"{cause}, which this model allows for", False
        if self._unexplained[row["test"]] >= LEVEL:
            return "no more than this model leads one to expect", False
        return f"{cause}: {remedy}", True

    @cached_property
    def _unexplained(self) -> dict[str, float]:
        found = beyond_the_model(self.result.model, self.result.determinacy.peak, self.tests)
        return dict(zip(self.tests["test"], found, strict=True))

    def _overall(self) -> list[Notice]:
        used = self.result.method.c_hat
        # With seasons, the fit itself says so.
        notices = [] if is_seasonal(self.result) else birds_differ(self.result, "Survival is then too low")
        if self.c_hat and self.c_hat > HIGH_C_HAT * used:
            message = (
                f"Fletcher's c-hat is {self.c_hat:.2f}: the data vary more than the model expects, so its intervals "
                'are too narrow. Improve the model, or set c_hat = "fletcher" under [model] (or --c-hat).'
            )
            notices.append(Notice("overdispersion", message))
        if self.predictive and self.predictive.p_value < LEVEL:
            remedy = "Follow the tests' remedies, or let the rates vary by time."
            if not any(self._reading(row)[1] for row in self.tests.to_dict("records")):
                remedy = (
                    "The tests have no remedy left. If the rates already vary by time, look for what this model cannot "
                    "hold: misread or lost marks, missing groups, or birds that are away for years. Failing that, set "
                    "c_hat, and report how survival changes between the models that you tried."
                )
            message = (
                f"The Bayesian p-value is below {LEVEL}: the m-array is further from the model than data simulated "
                f"from it are. {remedy}"
            )
            notices.append(Notice("predictive", message))
        return notices


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
