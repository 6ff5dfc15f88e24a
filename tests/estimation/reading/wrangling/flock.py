"""Eight birds, in the many forms that people keep them in."""

from pathlib import Path

import resight
from tests.estimation.reading.views import sightings

CASES = Path(__file__).parents[1] / "cases"


def records(source, **keys):
    return resight.read(source, **keys).engine.records


def clean():
    return sightings(records(CASES / "00-clean/birds.csv"))


def aside(log):
    return [tuple(row) for row in log.set_aside[["file", "line", "reason"]].to_numpy()]
