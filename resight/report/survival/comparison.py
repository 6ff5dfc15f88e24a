"""Candidate models: their ranks, weights and average."""

from collections.abc import Iterator
from functools import partial

from estimation.messages import plural
from resight.report.page import style
from resight.report.page.sections import Figures, Section
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.comparison import Comparison


def headline(comparison: Comparison) -> list[str]:
    best = comparison.fits[comparison.engine.best].summary()
    rule = "PSIS-LOO by animal, with stacking weights" if best["method"] == "bayes" else "AICc"
    if best["method"] == "ml" and best["c_hat"] > 1:
        rule = f"QAICc at c-hat {best['c_hat']:g}"
    return [f"Of {len(comparison.fits)} models ranked by {rule}, the best is {comparison.engine.best}."]


def blocks(comparison: Comparison) -> list[Block]:
    shown = [
        name
        for name in ("model", "parameters", "qaicc", "elpd_loo", "delta", "delta_se", "weight")
        if name in comparison.engine.table
    ]
    table = comparison.table[shown]
    if "qaicc" in table and table["qaicc"].equals(comparison.table["aicc"]):
        table = table.rename(columns={"qaicc": "aicc"})
    return [
        *headline(comparison),
        table,
        *(each for each in (comparison.evidence, comparison.tests) if len(each)),
    ]


def _rules(rules: object) -> str:
    """As the study file has them."""
    return str(rules).replace("'", "").replace(": ", " = ") if rules else ""


def section(number: int, name: str, comparison: Comparison) -> Section:
    figures: Figures = {
        f"models_{number}": ("The weight of each candidate.", partial(plot_weights, comparison))
    }
    table, model = comparison.table, next(iter(comparison.fits.values())).engine.model
    if "qaicc" in table and table["qaicc"].equals(table["aicc"]):
        table = table.drop(columns="qaicc")
    formulas = list(model.formulas)
    # Candidates can share their formulas, and differ only in the rates that they tie or fix.
    structures = {label: fit.engine.model.structure for label, fit in comparison.fits.items()}
    forms = table[["model", *formulas]].assign(
        Tied=table["model"].map({label: _rules(each.tie) for label, each in structures.items()}),
        Fixed=table["model"].map({label: _rules(each.fixed) for label, each in structures.items()}),
    )
    shown: list[Block] = [table.drop(columns=formulas), "The models:", forms]
    if len(comparison.evidence):
        shown += [
            "The mean weight of the models with each effect, over that of those without:",
            comparison.evidence,
        ]
    if len(comparison.tests):
        shown += ["Likelihood-ratio tests:", comparison.tests]
    vital = comparison.estimates["parameter"].isin(model.kind.vital_rates())
    shown += ["Rates averaged over the models:", comparison.estimates[vital]]
    return Section(f"Model comparison: {name}", comparison.headline(), figures, shown)


def methods(name: str, comparison: Comparison, *, own_occasions: bool) -> Iterator[str]:
    method = next(iter(comparison.fits.values())).engine.method
    rule = "QAICc" if method.c_hat > 1 else "AICc"
    how = f"by maximum likelihood, ranked them by {rule}, and averaged them with Akaike weights"
    if method.method == "bayes":
        how = (
            "by sampling, ranked them by Pareto-smoothed leave-one-out cross-validation over birds, and "
            "averaged them with stacking weights"
        )
    c_hat = f" (c-hat = {method.c_hat:.3g})" * (method.c_hat > 1)
    own = ", on occasions of their own," * own_occasions
    yield f'For the set "{name}" we fitted {plural(len(comparison.fits), "model")}{own} {how}{c_hat}.'
    if len(comparison.tests):
        yield "Nested models were also compared by likelihood-ratio tests."


@style.styled
def plot_weights(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """The weight of each candidate model, for the best 20."""
    ax, table = style.axes(ax), comparison.table.dropna(subset="weight").head(20)
    ax.barh(range(len(table)), table["weight"], color=style.COLOURS[0], height=0.6)
    style.rows(ax, table["model"])
    ax.set_xlabel("Weight (all add up to 1)")
    return style.finish(ax, "Candidate models", comparison.headline()[0], simulated=comparison.simulated)
