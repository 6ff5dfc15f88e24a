"""Names the cause of a failed test: a fault that was noticed in the records, or a set of birds that stands out."""

from typing import NamedTuple

import numpy as np

from estimation.goodness.excess import BLANK, Excess
from estimation.goodness.remedies import in_formulas, line_with, selection
from estimation.goodness.strata import grouping, uses_age
from estimation.goodness.ucare import TESTS, beyond_the_model, ucare
from estimation.messages import InputError, Notice, as_key, details, listing, plural, quoted
from estimation.model.building import build
from estimation.model.model import Model
from estimation.optimising.newton import descend
from estimation.spelling import is_unknown
from estimation.timeline.ages import age_column

_LOSS = ("3.SR",)
_ANY = TESTS
# The faults that make tests fail, the likeliest first: the tests, and a phrase for the fault. Each can also
# raise c-hat and fail the predictive check.
FAULTS = {
    "no-readable-mark": (_ANY, "the birds with no readable mark"),
    "marked-twice": (_ANY, "the ids that were marked twice"),
    "other-ids": (_ANY, "the marks that were replaced"),
    "changed-rings": (_ANY, "the rings that were changed"),
    "unknown-level": (_ANY, "the birds whose class is unknown"),
    "age-codes": (_ANY, "the codes for age"),
    "not-searched": (_ANY, "the occasions on which a group was not searched for"),
    "chosen-by-survival": (_ANY, "the filter that chooses birds for having survived"),
    "files-alike": (_ANY, "the file that was read twice"),
    "similar-ids": (_LOSS, "the ids that nearly match"),
    "column-changes": (_ANY, "the column that changes within birds"),
    "age-fixed": (_LOSS, "the age that does not advance"),
    "marked-earlier": (_LOSS, "the markings that have no row"),
    "frequency-ignored": (_ANY, "the numbers of birds that were not read"),
    "empty-occasions": ((), "the occasions with no sighting"),
}
# A fault must touch so large a share of the data, and this part of the share of birds that went missing.
_LEAST_SHARE, _LEAST_PART = 0.01, 0.25
_NEVER_SEEN = 0.05
# A second model is fitted to a sample of the birds, to keep a check quick.
_MOST_DETECTIONS = 50_000


class Found(NamedTuple):
    notice: Notice
    phrase: str
    """For the cause, in the notice of a test that it explains."""


def noticed(model: Model, test: str | None, missing: float = 0.0) -> str | None:
    """The code of a notice about the records that is enough to explain this test, or a misfit in general."""
    least = max(_LEAST_SHARE, _LEAST_PART * missing / model.encounters.animals)
    enough = {
        notice.code
        for notice in (*model.encounters.notices, *model.notices)
        if (share := details(notice).share) is None or share >= least
    }
    return next(
        (code for code, (tests, _) in FAULTS.items() if code in enough and test in (*tests, None)), None
    )


def known_later(model: Model, level: float) -> Found | None:
    """A column within whose levels new birds come back too often, though not when the levels are put together."""
    for column in grouping(model):
        pooled = ucare(model, pooling=column).set_index("test").loc["3.SR"]
        if pooled["p_value"] >= level and pooled["z"] > -2:
            message = (
                f'Within the levels of "{column}", new birds are seen again more often than older ones, but not when '
                "the levels are put together. So it is when birds get their level by being seen again, which makes "
                "survival too high for those that have one. Leave the level blank where it is not known, and set "
                f"unknown = [{quoted(column)}] under [model], or take {in_formulas(model, column)} out of the formulas."
            )
            return Found(Notice("known-later", message), f'"{column}", which seems to be filled in later')
    return None


def hard_to_see_explains(model: Model, level: float) -> bool:
    """Whether test 3.SR would fail as it does if birds only differed in how easily they are seen.

    Older birds are those that were seen again, and so the easier to see. New ones then look like transients.
    """
    encounters, every = model.encounters, 1 + len(model.encounters.row) // _MOST_DETECTIONS
    structure = model.structure.model_copy(update={"p": f"{model.formulas['p']} + (1|id)"})
    try:
        mixed = build(encounters.keeping(encounters.row % every == 0), structure)
    except InputError:
        return False
    theta = mixed.predictor.theta_at(
        descend(mixed.objective(prior=1.0), np.zeros(mixed.predictor.size), 1e-6)[0]
    )
    return bool(beyond_the_model(mixed, theta, ucare(mixed))[TESTS.index("3.SR")] >= level)


def of_excess(model: Model, excess: Excess) -> Found:
    if excess.trait == "cohort":
        code, who, advice = _cohorts(model, excess)
    elif excess.trait == "age":
        code, who = "young-birds", f"marked as {listing(excess.levels)}"
        advice = f"The model gives them the survival of the others. Write {line_with(model, 'phi', 'age')}."
    else:
        values = " or ".join(quoted(level) if level != BLANK else "blank" for level in excess.levels[:6])
        who = f'whose "{excess.column}" is {values}{" and so on" * (len(excess.levels) > 6)}'
        code, advice = _young(model, excess) or ("excess-in-group", _for_level(model, excess))
    how = f"seen again after marking only {excess.ratio:.0%} as often as birds marked earlier"
    how = "hardly ever seen again" if excess.ratio < _NEVER_SEEN else how
    others = "as usual" if excess.others_ratio is None else f"{excess.others_ratio:.0%} as often"
    message = (
        f"The {plural(excess.birds, 'bird')} {who} are {how}, while other new birds come back {others}. That "
        f"distorts survival. {advice}"
    )
    return Found(Notice(code, message).having(excess.birds / model.encounters.animals), f"the birds {who}")


def _cohorts(model: Model, excess: Excess) -> tuple[str, str, str]:
    advice = (
        "Look for what was different then: marks that fell off or were not reported, young birds, or another site. "
        f"To give each cohort its own survival after marking, write {line_with(model, 'phi', 'tsm + tsm:cohort')}."
    )
    return "excess-in-cohorts", f"of cohort{'s' * (len(excess.levels) > 1)} {listing(excess.levels)}", advice


def _young(model: Model, excess: Excess) -> tuple[str, str] | None:
    if uses_age(model):
        if (ages_from := age_column(model.encounters)) is None or ages_from.name != excess.column:
            return None
        codes = ", ".join(f"{as_key(level)} = 0" for level in excess.levels)
        return "young-birds", (
            "They may be younger than the model takes them to be. Give each code its age in completed years, as in "
            f"at_marking = {{ {codes}, ... }} under [ages]. If their age is right, they may be passing through: "
            f"write {line_with(model, 'phi', 'age * tsm')}."
        )
    if not excess.young or len(excess.others) > 10:
        return None
    ages = [(level, 0) for level in excess.levels] + [(level, 1) for level in excess.others if level != BLANK]
    advice = (
        "If they were young, the model gives them the survival of adults. Add an [ages] section with "
        f"column = {quoted(excess.column)}, at_marking = {{ {', '.join(f'{as_key(k)} = {v}' for k, v in ages)} }} "
        f"and classes = {{ young = 0, adult = 1 }}, and write {line_with(model, 'phi', 'age')}."
    )
    return "young-birds", advice


def _for_level(model: Model, excess: Excess) -> str:
    name = in_formulas(model, excess.column)
    exclude = f"exclude = {selection(excess.column, excess.levels)} under [data]"
    # Leaving out birds for what befell them later would choose the survivors.
    unknown = any(map(is_unknown, excess.levels))
    if unknown or excess.ratio < _NEVER_SEEN:
        return (
            f"If they could not be found again, or were not looked for, leave them out with {exclude}. Do not, if "
            f'"{excess.column}" was filled in by what happened later: that would choose the survivors. '
            f"They are then transients: write {line_with(model, 'phi', 'tsm')}."
        )
    if model.encounters.records.animals[excess.column].isna().any():
        return (
            f'Fill in the blanks of "{excess.column}" and write {line_with(model, "phi", f"{name} * tsm")}.'
        )
    if model.encounters.records.animals[excess.column].dtype.kind == "f":
        name = f"factor({name})"
    if excess.lasting:
        return (
            f"They stay less likely to be seen again, so write {line_with(model, 'phi', name)}, or add {name} to p "
            "if they are harder to see."
        )
    return f"They may be young, or passing through. Write {line_with(model, 'phi', f'{name} * tsm')}."
