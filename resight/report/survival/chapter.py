"""The order in which a study's survival topics are told."""

from collections.abc import Iterator

from estimation.messages import plural
from resight.report import data
from resight.report.page.sections import Section
from resight.report.page.text import Block
from resight.report.survival import answer, comparison, estimates, fitting, goodness, model, rolling, seasons
from resight.results.fit import Fit
from resight.results.study import Results


class Chapter:
    def __init__(self, results: Results, fit: Fit) -> None:
        self.results, self.fit = results, fit

    def blocks(self) -> list[Block]:
        results, fit = self.results, self.fit
        blocks = [*fit.blocks(), *(fit.goodness.headline() if fit.goodness else ())]
        if results.rolling:
            blocks += ["", *results.rolling.headline()]
        if results.seniority:
            blocks += ["", *results.seniority.blocks()[1:]]
        for name, each in results.comparisons.items():
            blocks += ["", f"Comparison: {name}", *each.blocks()]
        if results.contrasts is not None:
            blocks.append(results.contrasts[["contrast", "difference", "lower", "upper", "p_lower"]])
        return blocks

    def hardest_season(self) -> str:
        return seasons.hardest_season(self.fit)

    def opening(self) -> tuple[list[str], dict[str, str]]:
        """The answer and its pointers, for a study with no lambda."""
        pointers = {
            "Survival by season": self.hardest_season(),
            "What to measure next": answer.without_lambda(self.fit),
        }
        return answer.survival_answer(self.fit), pointers

    def sections(self) -> Iterator[Section]:
        results, fit = self.results, self.fit
        yield data.section(fit.encounters)
        yield from map(estimates.section, filter(None, (fit, results.seniority)))
        if results.contrasts is not None:
            yield Section(
                "Contrasts", ["Each is the first rate less the second, per year."], {}, [results.contrasts]
            )
        if results.rolling:
            yield rolling.section(results.rolling, fit)
        for k, (name, each) in enumerate(results.comparisons.items(), 1):
            yield comparison.section(k, name, each)
        if fit.goodness:
            yield goodness.section(fit)

    def appendix(self) -> list[Section]:
        return fitting.sections(self.fit, self.results.seniority)

    def methods(self) -> list[list[str]]:
        """Paragraphs of sentences."""
        fit = self.fit
        return [
            [*data.methods(fit.encounters, fit.engine.model), *model.methods(fit.engine.model)],
            [*fitting.methods(fit), *goodness.methods(fit)],
            [*self._further()],
        ]

    def _further(self) -> Iterator[str]:
        results = self.results
        if results.rolling:
            yield from rolling.methods(results.rolling, chose="seasons-chosen" in dict(results.notices))
        if results.seniority:
            second, birds = (
                results.seniority.engine.model,
                plural(results.seniority.encounters.animals, "bird"),
            )
            yield f"In a separate fit we estimated {second.kind.estimates} ({second.equations()}; {birds})."
        for name, each in results.comparisons.items():
            own = bool(results.study.settings.comparisons[name].occasions)
            yield from comparison.methods(name, each, own_occasions=own)
        if results.contrasts is not None:
            yield "Differences between rates were computed draw by draw."
