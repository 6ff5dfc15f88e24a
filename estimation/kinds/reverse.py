"""The Cormack-Jolly-Seber model in reverse time, which gives seniority."""

import numpy as np

from estimation.design.parameter import Parameter
from estimation.design.parts import Parts
from estimation.design.predictor import Predictor
from estimation.kinds.cjs import by_centres
from estimation.kinds.kind import Kind, P
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.mixture import Mixture
from estimation.messages import InputError, Notice, plural
from estimation.timeline.ages import ages_at_entry
from estimation.timeline.encounters import Encounters

SENIORITY = Parameter(
    name="seniority",
    alias="phi",
    title="Seniority",
    axis="Seniority (per year)",
    heading="Seniority, per year",
    caption="The chance that a bird was present a year before",
    meaning="Seniority is the chance that a bird was present a year before; the rest are newcomers.",
    method="Seniority was expressed per year, and raised to the power of each interval's length.",
    complement=Parameter(
        name="newcomers",
        title="Newcomers",
        axis="The share of newcomers, which is 1 less seniority",
        elsewhere="For newcomers, add a [seniority] section, or name the seniority.nc of a run that had one.",
    ),
)


class Reverse(Kind):
    title = "Reverse-time Cormack-Jolly-Seber model"
    estimates = (
        "seniority and detection probability (p) with a Cormack-Jolly-Seber model of the histories "
        "reversed in time"
    )
    parameters = SENIORITY, P
    backwards = True

    recaptures: bool = False

    def assemble(self, parts: Parts) -> tuple[Predictor, Cjs | Mixture]:
        return by_centres(parts, parts.on_occasions(P))

    def prepare(self, encounters: Encounters, notices: list[Notice]) -> Encounters:
        """The birds that seniority is estimated from. Local recruits are the matrix's to make, not newcomers."""
        ages, count = encounters.schedule.ages, encounters.records.count
        if not self.recaptures:
            message = (
                "Seniority assumes that marked and unmarked birds are equally easy to find. With resightings they are "
                "not, since an unmarked bird must be caught to be recorded, and the share of newcomers can be far out. "
                "If every record is a capture, set recaptures = true."
            )
            notices.append(Notice("reverse-resightings", message))
        if ages is None:
            message = (
                "Seniority takes every bird as marked when adult. If some were young, add an [ages] section."
            )
            notices.append(Notice("reverse-ages", message))
            return encounters
        adult = ages_at_entry(encounters, np.arange(len(count))) >= max(ages.classes.values())
        if not adult[encounters.row].any():
            raise InputError(
                "no bird was marked in the oldest class of [ages], and seniority uses only those."
            )
        if not adult.all():
            message = (
                f"Seniority leaves out {plural(int(count[~adult].sum()), 'bird')} marked before the oldest age class. "
                "A local recruit that was not marked young still counts as a newcomer, and the matrix makes it too."
            )
            notices.append(Notice("reverse-adults", message))
        return encounters.keeping(adult[encounters.row])
