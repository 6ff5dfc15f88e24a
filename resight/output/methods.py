"""The methods of a run, written from what was actually fitted and projected."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import resight
from estimation.messages import plural
from estimation.records import Log
from estimation.timeline.clock import MONTHS, spoken
from resight.report.growth.methods import methods as projection_methods

if TYPE_CHECKING:
    from resight.results.fit import Fit
    from resight.results.study import Results

_KINDS = {
    "cjs": "apparent survival (phi) and resighting probability (p) with a Cormack-Jolly-Seber model",
    "multistate": "apparent survival (phi), resighting probability (p) and movement between states (psi) "
    "with a multistate capture-recapture model",
    "over-summering": "apparent survival (phi), resighting probability (p) and the probability of staying "
    "for the summer (stay) with a multistate model in which birds that leave cannot be seen until winter",
    "reverse": "seniority and detection probability (p) with a Cormack-Jolly-Seber model of the histories "
    "reversed in time",
}


def methods(results: "Results") -> list[str]:
    paragraphs = []
    if fit := results.fit:
        estimation = _sampling(fit) if fit.method == "bayes" else _maximising(fit)
        paragraphs += [[*_data(fit), *_model(fit)], [*estimation, *_checks(fit)], [*_further(results)]]
    if results.projection:
        paragraphs.append([*projection_methods(results.projection)])
        for name, options in results._study.settings.comparisons.items():
            if options.use_average and results.projection.fitted:
                paragraphs[-1].append(f'Rates from this study\'s fits were averaged over the set "{name}".')
    paragraphs[-1].append(f"Analyses used resight {resight.__version__}, with seed {results.seed}.")
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _data(fit: "Fit") -> Iterator[str]:
    pooled, facts = fit.engine.model.encounters, fit.encounters.summary()
    labels, schedule = pooled.occasions.labels, pooled.schedule
    source = "dated records" if isinstance(pooled.records, Log) else "encounter histories"
    yield (
        f"We analysed {'simulated ' * fit.simulated}{source} of {plural(facts['animals'], 'marked bird')}"
        f"{', pooled into' if isinstance(pooled.records, Log) else ' on'} {len(labels)} occasions "
        f"({labels[0]} to {labels[-1]})."
    )
    if facts["set_aside"]:
        yield f"We set aside {plural(facts['set_aside'], 'record')}."
    if facts["losses_on_capture"]:
        yield f"Losses on capture ({facts['losses_on_capture']:,}) were censored at their last encounter."
    used = {name for linear in fit.engine.model.predictor.linears.values() for name in linear.table}
    if schedule.seasons and used & {"season", "phase"}:
        starts = (f"{spoken(day)} ({name})" for name, day in schedule.seasons.items())
        yield f"Seasons began on {' and '.join(starts)}."
    if schedule.periods and "period" in used:
        spans = (f"{name} ({first} to {last})" for name, (first, last) in schedule.periods.items())
        yield f"The periods were {', '.join(spans)}."
    if schedule.ages and "age" in used:
        classes = (f"{name} (from age {age:g})" for name, age in schedule.ages.classes.items())
        yield f"The age classes were {', '.join(classes)}."


def _formulas(fit: "Fit") -> str:
    formulas = fit.engine.model.structure.formulas().items()
    return "; ".join(f"{name} ~ {text.strip().removeprefix('~').strip()}" for name, text in formulas)


def _model(fit: "Fit") -> Iterator[str]:
    model = fit.engine.model
    structure, linears = model.structure, model.predictor.linears
    link = " (multinomial logit for psi)" * (structure.kind == "multistate")
    yield f"We estimated {_KINDS[structure.kind]}, on the logit scale{link}: {_formulas(fit)}."
    if structure.timing == "dates":
        yield (
            "Birds entered on their day of marking and could die within a pooling window, in which case their "
            "chance of being seen followed the share of its effort that they lived through, as judged from the "
            "dates of sightings. Seasons, periods and classes of age changed on their own days."
        )
    elif isinstance(model.encounters.records, Log):
        yield "Every record was taken as made at the centre of its pooling window."
    if any("tsm" in linear.table for linear in linears.values()):
        length = (
            f"{structure.tsm_years:g} yr"
            if structure.tsm_years
            else plural(structure.tsm_intervals or 1, "interval")
        )
        event = "before a bird's last record" if structure.kind == "reverse" else "after marking"
        yield f"The term tsm separates the time just {event} ({length}) from the rest."
    if structure.transients and structure.timing == "dates":
        yield "The extra loss of newly marked grown birds was taken to come at once, as that of transients does."
    if structure.kind == "reverse":
        yield "Seniority was expressed per year, and raised to the power of each interval's length."
    else:
        yield (
            "Survival was expressed per year and raised to the power of each interval's length; it is "
            "apparent survival, in which permanent emigration counts as death."
        )
    if structure.unobservable:
        yield f"Resighting probability was 0 in the unobservable states ({', '.join(structure.unobservable)})."
    if structure.changeover:
        months = ", ".join(MONTHS[month - 1] for month in structure.changeover)
        yield f"Sightings in the months of departure and return ({months}) were not used."
    for name, rules in structure.fixed.items():
        for rule in rules:
            where = ", ".join(f"{key} = {value}" for key, value in rule.items() if key != "value")
            yield f"We fixed {name} at {rule['value']:g}{where and ' for ' + where}."
    if structure.tie:
        yield f"Some rates were constrained to be equal (tie = {structure.tie})."
    if missed := int((~model.encounters.sampled).sum()):
        yield f"On {plural(missed, 'occasion')} without usable fieldwork, p was 0."
    if len(model.predictor.owner):
        yield "Terms written (1|group) are normal random effects on the logit."
    if any(group.term.classes for _, group in model.predictor.groups):
        yield "Terms written (class|group) give each class its own effects and SD, correlated between classes."
    if linears["p"].formula.per_animal:
        scale = "the log of its rate of sightings" if structure.timing == "dates" else "logit p"
        yield f"Each bird had a normal random effect on {scale}, which was integrated out numerically."


def _maximising(fit: "Fit") -> Iterator[str]:
    result = fit.engine
    laplace = ", integrating over group effects by Laplace's method" * bool(len(result.model.predictor.owner))
    source = (
        "the normal approximation to the estimates"
        if result.normal_draws
        else "the likelihood, weighted by a weak normal measure on the logit that was centred near the estimates"
    )
    yield (
        f"The model was fitted by maximum likelihood{laplace} "
        f"({plural(result.statistics['parameters'], 'estimable parameter')}). Standard errors came from the "
        "Hessian by the delta method, and 95% confidence intervals were made on the logit scale. Derived "
        f"quantities used draws from {source}."
    )
    if result.method.c_hat > 1:
        yield f"Variances were multiplied by {_c_hat(fit)}."
    if not result.statistics["converged"]:
        yield "The search for the maximum did not converge."


def _c_hat(fit: "Fit") -> str:
    origin = dict(fit.notices).get("c-hat", "").partition(" ")[0]
    name = {"Median": "the median c-hat,", "Fletcher": "Fletcher's c-hat,"}.get(origin, "c-hat =")
    return f"{name} {fit.engine.method.c_hat:.3g}"


def _sampling(fit: "Fit") -> Iterator[str]:
    method, figures, parts = fit.engine.method, fit.engine.statistics, []
    for name, rows in fit.priors.groupby("parameter", sort=False):
        terms = [
            f"{row['term']} approximately half-normal with scale {row['sd']:.3g}"
            if row["prior"] == "half-normal"
            else f"{row['term']} approximately uniform over correlation matrices"
            if row["prior"] == "uniform"
            else f"intercept mean {row['mean']:.3g} and SD {row['sd']:.3g}"
            if row["term"] == "Intercept"
            else f"{row['term']} SD {row['sd']:.3g}"
            for row in rows.to_dict("records")
        ]
        parts.append(f"for {name}, {', '.join(terms)}")
    yield (
        "Priors were normal on the logit scale, with a zero-mean effect for every level of a factor and for "
        f"the slope of any standardised, decorrelated covariate: {'; '.join(parts)}."
    )
    if method.c_hat > 1:
        yield f"The log-likelihood was divided by {_c_hat(fit)}, giving a quasi-posterior."
    yield (
        f"We sampled the posterior with the No-U-Turn sampler in nutpie: {method.chains} chains of "
        f"{method.draws:,} draws each, after warm-up. The largest R-hat was {figures['max_rhat']:.3f}, the "
        f"smallest effective sample sizes were {figures['min_ess_bulk']:,.0f} (bulk) and "
        f"{figures['min_ess_tail']:,.0f} (tail), and the sampler had "
        f"{plural(figures['divergences'], 'divergent transition')}"
        f"{'' if figures['converged'] else '. The fit failed its convergence checks'}. We report "
        "posterior means and equal-tailed 95% credible intervals."
    )


def _checks(fit: "Fit") -> Iterator[str]:
    if (goodness := fit.goodness) is None:
        yield "Goodness of fit was not tested."
        return
    total = goodness.tests.iloc[-1]
    if total["df"]:
        p = "P < 0.001" if total["p_value"] < 0.001 else f"P = {total['p_value']:.3f}"
        yield (
            "We tested the fit of the fully time-dependent model with the U-CARE tests 3.SR, 3.SM, 2.CT and "
            f"2.CL (total chi-squared {total['statistic']:.1f}, {total['df']} df, {p})."
        )
        if goodness.untested:
            yield f"Those tests left out {plural(goodness.untested, 'bird')} that were not looked for on some occasion."
    else:
        yield "The data were too sparse for the U-CARE tests of fit."
    if goodness.c_hat is not None:
        unused = "; no adjustment was made for overdispersion" * (fit.engine.method.c_hat == 1)
        yield f"Fletcher's c-hat for the fitted model, from {goodness.c_hat_basis}, was {goodness.c_hat:.2f}{unused}."
    if goodness.p_value is not None:
        yield (
            "A posterior predictive check of the m-array, by the Freeman-Tukey discrepancy, gave a Bayesian "
            f"p-value {'below 0.01' if goodness.p_value < 0.01 else f'of {goodness.p_value:.2f}'}."
        )


def _further(results: "Results") -> Iterator[str]:
    if rolling := results.rolling:
        first, figures = next(iter(rolling.fits.values())), rolling.summary()
        yield (
            f"To follow survival round the year we pooled the records into half-years in {figures['slices']} "
            f"ways, moving the boundaries each time, and fitted each pooling separately ({_formulas(first)})."
        )
        if figures["failed"]:
            yield f"Of these, {len(figures['failed'])} could not be fitted."
        if figures["select"] == "aicc":
            yield "Boundaries were ranked by each pooling's own AICc, although those are different data sets."
        else:
            yield (
                "Boundaries were compared by maximum likelihood on one finely pooled data set, with resighting "
                "varying by occasion and by bird, and seasonality was tested with Davies's (1987) bound, which "
                "allows for the search."
            )
        yield rolling.headline()[0]
        if any(code == "seasons-chosen" for code, _ in results.notices):
            yield "The main model used the best-fitting seasons, and its intervals do not allow for that choice."
    if seniority := results.seniority:
        yield (
            f"In a separate fit we estimated {_KINDS['reverse']} "
            f"({_formulas(seniority)}; {plural(seniority.encounters.animals, 'bird')})."
        )
    for name, comparison in results.comparisons.items():
        method = next(iter(comparison.fits.values())).engine.method
        rule = "QAICc" if method.c_hat > 1 else "AICc"
        how = f"by maximum likelihood, ranked them by {rule}, and averaged them with Akaike weights"
        if method.method == "bayes":
            how = (
                "by sampling, ranked them by Pareto-smoothed leave-one-out cross-validation over birds, and "
                "averaged them with stacking weights"
            )
        c_hat = f" (c-hat = {method.c_hat:.3g})" * (method.c_hat > 1)
        own = ", on occasions of their own," * bool(results._study.settings.comparisons[name].occasions)
        yield f'For the set "{name}" we fitted {plural(len(comparison.fits), "model")}{own} {how}{c_hat}.'
        if len(comparison.tests):
            yield "Nested models were also compared by likelihood-ratio tests."
    if results.contrasts is not None:
        yield "Differences between rates were computed draw by draw."
