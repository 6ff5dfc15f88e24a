"""Runs every check of how a model fits, and traces each failure to its cause."""

from functools import cached_property
from typing import Any, NamedTuple

from estimation.fitting.result import Result
from estimation.goodness import causes
from estimation.goodness.concerns import birds_differ, is_seasonal, of_seasons
from estimation.goodness.dispersion import basis, fletcher_of, has_losses, histories, is_high
from estimation.goodness.excess import Search
from estimation.goodness.outliers import ruling_histories
from estimation.goodness.predictive import predictive
from estimation.goodness.remedies import in_formulas, line_with
from estimation.goodness.strata import grouping, untestable, uses_age
from estimation.goodness.ucare import TESTS, beyond_the_model, least_p, ucare
from estimation.goodness.visibility import is_fleeting
from estimation.messages import Notice

LEVEL = 0.01
# So that a true model fails one of the four tests, or the two z, no more often than that.
_EACH = LEVEL / (len(TESTS) + 2)
_PHRASES = {code: phrase for code, (_, phrase) in causes.FAULTS.items()} | {
    "birds-differ": "birds that differ in how easily they are seen",
    "seasonal-absence": "the birds that are away for part of the year",
    "c-hat-history": "the very unlikely history",
    "overdispersion": "the same thing as the high c-hat",
    **{f"test-{test}": f"the same thing as the failure of test {test}" for test in TESTS},
}


class _Sign(NamedTuple):
    """What a failed test shows, and the term that allows for it."""

    finding: str
    remedy: str
    parameter: str
    term: str
    mended: bool


class Assessment:
    def __init__(self, result: Result) -> None:
        model, known = result.model, result.determinacy
        self.result, outcomes = result, basis(model)
        self.tests = ucare(model)
        data = outcomes and outcomes(model, known.peak)
        self.c_hat = fletcher_of(data, known.rank) if data else None
        self.c_hat_basis = "whole histories" if outcomes is histories else "the m-array"
        self.deviance = None if has_losses(model) else histories(model, known.peak).deviance
        self.untested = int(model.encounters.records.count[untestable(model.encounters)].sum())
        """Birds that the tests leave out, because their histories have dots."""
        self.predictive = predictive(result) if result.method.method == "bayes" else None

        rows = {row["test"]: row for row in self.tests.assign(least=least_p(self.tests)).to_dict("records")}
        readings = {test: self._harmless(row) for test, row in rows.items()}
        self._failed = {test: rows[test] for test, text in readings.items() if text is None}
        self._phrases, self._found = dict(_PHRASES), list[Notice]()
        self._ruling = ruling_histories(model, known.peak, known.rank)
        self._visibility = self._of_visibility()
        for test, row in self._failed.items():
            readings[test] = self._explain(row)
        self.tests["reading"] = list(readings.values())
        self._overall(data.free - known.rank if data else 0)
        self.notices = tuple(self._found)

    def weighed(self, notice: tuple[str, str]) -> tuple[str, str]:
        """A notice from before the fit; as one that only informs, if the tests show no sign of its fault."""
        returns = self.tests.set_index("test").loc["3.SR"]
        cleared = (
            notice[0] == "age-unused"
            and returns["df"] > 1
            and returns["p_value"] >= LEVEL
            and returns["z"] < 2.6
        )
        return Notice(*notice).having(0) if cleared else notice

    def _harmless(self, row: dict[str, Any]) -> str | None:
        """What a test says, unless it shows a fault that this model leaves unmended."""
        if not row["df"]:
            return f"too few birds{' of one age' * uses_age(self.result.model)} to test"
        if row["least"] >= (LEVEL if row["test"] == "total" else _EACH):
            return "no sign of trouble" if row["p_value"] >= 0.05 else "weak evidence of misfit"
        if row["test"] == "total":
            return "the plain time-dependent model does not fit; the rows above say why"
        if (sign := self._sign(row)).mended:
            return f"{sign.finding}, which this model allows for"
        return (
            "no more than this model leads one to expect" if self._unexplained[row["test"]] >= _EACH else None
        )

    @cached_property
    def _unexplained(self) -> dict[str, float]:
        found = beyond_the_model(self.result.model, self.result.determinacy.peak, self.tests)
        return dict(zip(self.tests["test"], found, strict=True))

    def _sign(self, row: dict[Any, Any]) -> _Sign:
        phi, p = (linear.formula for linear in self.result.model.predictor.linears.values())
        if row["test"] == "3.SR":
            finding = (
                "transients" if row["z"] > 0 else "newly marked birds are seen again more often than others"
            )
            # Only adults pass through, so young birds must not share the term.
            term = "age * tsm" if "age" in phi.variables and uses_age(self.result.model) else "tsm"
            return _Sign(finding, "add tsm to phi", "phi", term, "tsm" in phi.variables)
        if row["test"] == "2.CT":
            finding = f"birds just seen are {'less' if row['z'] > 0 else 'more'} likely to be seen next time"
            # Differences between birds can look like trap-happiness, but never like trap-shyness.
            happy = row["z"] < 0
            remedy = "add previous to p" + ", or (1|id) if some birds are always easier to see" * happy
            return _Sign(
                finding, remedy, "p", "previous", "previous" in p.variables or (happy and p.per_animal)
            )
        if row["test"] == "3.SM":
            finding = "new and old birds take different times to be seen again"
            return _Sign(finding, "add tsm or (1|id) to p", "p", "tsm", "tsm" in p.variables or p.per_animal)
        return _Sign(
            "missed birds stay missed, or the reverse", "add (1|id) to p", "p", "(1|id)", p.per_animal
        )

    def _of_visibility(self) -> str | None:
        """The code of a lasting difference in which birds are seen, if there is one."""
        result = self.result
        if is_seasonal(result):  # The fit itself says so.
            return next((notice.code for notice in of_seasons(result)), None)
        for notice in birds_differ(result, "Survival is then too low"):
            cause = causes.noticed(result.model, "2.CL")
            if not cause and "2.CT" in self._failed and is_fleeting(result.model, result.determinacy.peak):
                cause = "test-2.CT"
            self._found.append(notice.having(cause=cause))
            return None if cause else notice.code
        return None

    def _explain(self, row: dict[Any, Any]) -> str:
        """Give a failed test its notice, and return its reading."""
        test, model, sign = row["test"], self.result.model, self._sign(row)
        finding, share, searched = sign.finding, None, ""
        if test == "3.SR" and row["z"] > 0:
            search = Search(model)
            finding, share = "too many new birds are never seen again", max(search.overall.loss, 0.01)
            cause = self._cause_of_losses(search)
            searched = (
                f"{finding}, which makes survival too low, and no column or cohort accounts for them. Unless they "
                "were young or lost their marks, they are "
            )
        elif test == "3.SR":
            cause = causes.noticed(model, test) or self._told(causes.known_later(model, _EACH))
        else:
            cause = causes.noticed(model, test) or self._cause_of_timing(row)
        if self._ruling and least_p(ucare(self._ruling.others))[TESTS.index(test)] >= _EACH:
            cause = self._ruling.notice.code
        if cause:
            reading = f"{finding}, probably because of {self._phrases[cause]}"
            text = f"{reading}. Mend that first"
        else:
            reading = f"{sign.finding}: {sign.remedy}"
            text = f"{searched}{reading}. Write {line_with(model, sign.parameter, sign.term)}"
        evidence = p_text(row["p_value"]) if row["p_value"] < LEVEL else f"z = {row['z']:.1f}"
        message = f"Test {test} ({evidence}): {text}."
        self._found.append(Notice(f"test-{test}", message).having(share, cause))
        return reading

    def _told(self, found: causes.Found | None) -> str | None:
        if found is None:
            return None
        self._found.append(found.notice)
        self._phrases[found.notice.code] = found.phrase
        return found.notice.code

    def _cause_of_losses(self, search: Search) -> str | None:
        model = self.result.model
        if cause := causes.noticed(model, "3.SR", search.overall.missing):
            return cause
        if excess := search.found():
            return self._told(causes.of_excess(model, excess))
        if self._visibility == "birds-differ" and causes.hard_to_see_explains(model, _EACH):
            return "birds-differ"
        return None

    def _cause_of_timing(self, row: dict[Any, Any]) -> str | None:
        """For a test of when birds are next seen."""
        test = row["test"]
        if test == "2.CT" and row["z"] > 0:
            return None
        if self._visibility or test == "2.CT":
            return self._visibility
        # New birds that are hard to see for a while fail 3.SM. Any dependence on the last sighting can fail both.
        sets = [
            n.code for n in self._found if n.code in ("young-birds", "excess-in-group") and test == "3.SM"
        ]
        tests = [f"test-{other}" for other in ("2.CT", "2.CL") if other in self._failed and other != test]
        return next(iter(sets + tests), None)

    def _overall(self, df: int) -> None:
        result, model = self.result, self.result.model
        cause = self._found[0].code if self._found else self._visibility or causes.noticed(model, None)
        if "3.SR" in self._failed:
            cause = "test-3.SR"
        ruling = [self._ruling.notice] if self._ruling else []
        self._found += ruling
        if self.c_hat and is_high(self.c_hat, result.method.c_hat, df):
            own = ruling[0].code if ruling else cause
            message = (
                f"Fletcher's c-hat is {self.c_hat:.2f}: the data vary more than the model expects, so its intervals "
                f"are too narrow. {self._remedy(own)}"
            )
            self._found.append(Notice("overdispersion", message).having(cause=own))
            cause = cause or (None if ruling else "overdispersion")
        if self.predictive and self.predictive.p_value < LEVEL:
            message = (
                f"The Bayesian p-value is below {LEVEL}: the m-array is further from the model than data simulated "
                f"from it are. {self._remedy(cause)}"
            )
            self._found.append(Notice("predictive", message).having(cause=cause))

    def _remedy(self, cause: str | None) -> str:
        """For a misfit of the whole model."""
        if cause:
            return f"That is probably because of {self._phrases[cause]}. Mend that first."
        model, widen = self.result.model, 'set c_hat = "fletcher" under [model] (or --c-hat)'
        phi, p = (set(linear.formula.variables) for linear in model.predictor.linears.values())
        by_time = " * ".join([*(in_formulas(model, column) for column in grouping(model)[:1]), "time"])
        for parameter, used, term in (("p", p, by_time), ("phi", phi, "(1|year)")):
            if not used & {"time", "year"}:
                return (
                    f"The tests, which let every rate vary by time, leave nothing to mend. So try "
                    f"{line_with(model, parameter, term)}. Failing that, {widen}."
                )
        return (
            "The tests have no remedy left. Look for what this model cannot hold: misread or lost marks, missing "
            f"groups, or birds that are away for years. Failing that, {widen}, and report how survival changes "
            "between the models that you tried."
        )


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
