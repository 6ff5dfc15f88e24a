"""The reasons to doubt a result, gravest first."""

from collections.abc import Iterable

# The numbers may be wrong; they may not mean what they seem to; the model misfits; the data are in
# doubt; some rates are unknown.
_GRAVEST_FIRST = (
    "not-converged rhat divergences unconverged-rate ess quadrature",
    "codes-as-seen frequency-ignored dates-ignored possibly-dead average-used",
    "survival-above-one parent-survival reducible",
    "season-swapped season-mismatch survival-span psi-interval tuned-out-of-range tuned fit-unused",
    "refit-would-differ seasonal-absence incomplete-occasion birds-differ seasons-unsupported",
    "lost-between-windows transients-shared pooled-states before-marking",
    "patchy-effort aicc-selection reverse-resightings changeover-unset predictive overdispersion test",
    "shared-code unreadable-id never-marked similar-ids doubtful-id age-fixed age-unused",
    "month-disagrees year-disagrees stray-dates future-dates",
    "model-unconverged slice-unconverged choice-unconverged confounded boundary prior imprecise",
    "pooled-season seasons-chosen extrapolation paper-convention",
)
_RANK = {code: rank for rank, codes in enumerate(_GRAVEST_FIRST) for code in codes.split()}


def gravest_first(notices: Iterable[tuple[str, str]]) -> list[str]:
    def rank(notice: tuple[str, str]) -> int:
        return _RANK.get("test" if notice[0].startswith("test-") else notice[0], len(_GRAVEST_FIRST))

    return [message for _, message in sorted(notices, key=rank)]
