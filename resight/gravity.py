"""How far the fault behind each notice could move the answer. Every code is here, and a test holds that."""

from estimation.messages import details

# Roughly, the change in survival or lambda when the fault touches a tenth of the birds, or an unknown share.
WRONG, FAR, SOME, SLIGHT, NONE = 1.0, 0.1, 0.02, 0.001, 0.0
MATTERS = 0.005
_USUAL_SHARE, _MOST_TIMES = 0.1, 3

# Of two that weigh the same, the one that is listed first is told first.
_TIERS = {
    WRONG: """
        not-converged rhat divergences unconverged-rate likelihood-draws
        frequency-ignored dates-ignored only-found-birds
        survival-above-one tuned-out-of-range psi-interval fit-unused
    """,
    FAR: """
        parent-survival season-swapped survival-span season-mismatch average-used reducible
        no-readable-mark other-ids marked-twice age-codes unknown-level not-searched column-changes
        chosen-by-survival blank-rows-dropped files-alike changed-rings
        codes-as-seen possibly-dead marked-earlier similar-ids repeated-ids doubtful-id never-marked shared-code
        dated-columns uneven-columns empty-occasions month-disagrees year-disagrees
        missing-code numbers-with-text one-state
        known-later young-birds excess-in-group excess-in-cohorts age-fixed transients-shared
        seasonal-absence incomplete-occasion birds-differ seasons-unsupported patchy-effort
        test-3.SR
        confounded-rate boundary-rate prior-rate imprecise-rate
        reverse-resightings changeover-unset unequal-transitions before-marking tuned
    """,
    SOME: """
        refit-would-differ c-hat-history age-unused stray-dates value-not-found
        columns-assumed frequency-assumed short-rows line-skipped zeros-restored
        fate-of-bird seen-after-replacement columns-differ day-assumed empty-age-class
        not-wild inexact-dates condition-unknown intervals-from-file
        no-id no-date unreadable-id code-disagrees seen-before-code future-dates
        seen-before-marking seen-after-death seen-after-loss
        similar-labels ditto-marks codes-as-numbers column-fixed
        test-2.CT test-2.CL test-3.SM overdispersion predictive
        lost-between-windows pooled-states pooled-season state-conflicts reverse-ages
        ess quadrature confounded boundary prior imprecise extrapolation not-in-formula
        model-failed model-unconverged pareto-k stacking-evidence
        aicc-selection seasons-chosen slice-failed slice-unconverged choice-unconverged trials-failed
        paper-convention cyclic interval-not-matched normal-clipped year-sd-capped year-spread
        assumed-distribution survival-converted unsolved unsolved-draws
    """,
    SLIGHT: """
        encoding-assumed zone-assumed empty-histories idle-term shadowed-column
        rolling-flagged slice-no-lambda seasons-kept
        undefined stochastic-noise hindcast-years draws-ignored
        states-renamed columns-left-out
    """,
}
# These only inform. A release listed them in `warnings`, where programs look for them, so they stay there.
_RELEASED_NOTES = """
    dead-recoveries between-windows totals blank-occasion intervals-from-header pooled-by-month changeover
    c-hat quasi-posterior reverse-adults newcomers
    confounded-years partial-years average-years shared-years no-lambda-by-year
"""
# These only inform, and are never among `warnings`.
_NOTES = """
    birds-chosen rows-chosen marks-replaced marks-reused marked-before-range
    overlapping-files sheet-assumed object-assumed two-dates unknown-mixture schemes-added
"""
NOTES = frozenset(_NOTES.split())

REACH = {
    code: reach
    for reach, codes in [*_TIERS.items(), (NONE, _RELEASED_NOTES), (NONE, _NOTES)]
    for code in codes.split()
}
_PLACE = {code: place for place, code in enumerate(REACH)}

# Where the first is found together with one of the others, it has the same cause.
FOLLOWS = {
    "ess": ("rhat", "divergences"),
    "unconverged-rate": ("not-converged", "rhat", "divergences", "ess"),
    "empty-age-class": ("age-codes",),
    "age-unused": ("young-birds",),
    "patchy-effort": ("seasons-unsupported",),
    **{flag: (f"{flag}-rate",) for flag in ("confounded", "boundary", "prior", "imprecise")},
}


def weight(notice: tuple[str, str]) -> float:
    """The reach of its code, scaled by the share of the data at fault if the notice knows that.

    A code that is not ours, as may come with another program's draws, is taken to matter.
    """
    reach, share = REACH.get(notice[0], SOME), details(notice).share
    return reach if share is None else reach * min(share / _USUAL_SHARE, _MOST_TIMES)


def order(notice: tuple[str, str]) -> tuple[float, int]:
    """A key that sorts the gravest first."""
    return -weight(notice), _PLACE.get(notice[0], len(_PLACE))
