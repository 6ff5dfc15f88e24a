"""What the model is."""

from collections.abc import Iterator
from typing import Any

from estimation.messages import listing, plural
from estimation.model.model import Model
from estimation.records import Log
from resight.report.page.text import Block


def blocks(built: Any) -> list[Block]:
    """Of a `resight.Model`."""
    return [
        *built.encounters.headline(),
        f"{built.engine.describe()} Its priors, on the logit:",
        built.priors,
    ]


def methods(model: Model) -> Iterator[str]:
    structure, kind, linears = model.structure, model.kind, model.predictor.linears
    link = "".join(f" ({each.link} for {each.name})" for each in kind.parameters if each.link != "logit")
    yield f"We estimated {kind.estimates}, on the logit scale{link}: {model.equations()}."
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
        event = "before a bird's last record" if kind.backwards else "after marking"
        yield f"The term tsm separates the time just {event} ({length}) from the rest."
    if structure.transients and structure.timing == "dates":
        yield "The extra loss of newly marked grown birds was taken to come at once, as that of transients does."
    yield from (each.parameter.method for each in linears.values() if each.parameter.method)
    yield from kind.methods()
    for name, rules in structure.fixed.items():
        for rule in rules:
            where = ", ".join(f"{key} = {value}" for key, value in rule.items() if key != "value")
            yield f"We fixed {name} at {rule['value']:g}{where and ' for ' + where}."
    if structure.tie:
        yield f"Some rates were constrained to be equal (tie = {structure.tie})."
    for name in model.variables.by_occasion:
        yield f"Each bird had a value of {name} for each occasion; survival took that at the start of the interval."
    for gap in model.encounters.schedule.occasions.missed:
        if not isinstance(gap, str):
            group = " and ".join(f"{name} {listing(levels)}" for name, levels in gap.group.items())
            yield f"Birds of {group} were not looked for in {listing(gap.occasions)}, and had p = 0 then."
    if missed := int((~model.encounters.sampled).sum()):
        yield f"On {plural(missed, 'occasion')} without usable fieldwork, p was 0."
    if len(model.predictor.owner):
        yield "Terms written (1|group) are normal random effects on the logit."
    if any(group.term.classes for _, group in model.predictor.groups):
        yield "Terms written (class|group) give each class its own effects and SD, correlated between classes."
    for name in (name for name, linear in linears.items() if linear.formula.per_animal):
        scale = "the log of its rate of sightings" if structure.timing == "dates" else f"logit {name}"
        yield f"Each bird had a normal random effect on {scale}, which was integrated out numerically."
