"""How precise a study would be."""

import pandas as pd

from estimation.messages import Notice
from resight.results.shown import Shown


class Plan(Shown):
    """`table` has a row for each design and rate: its truth, and the estimates' mean, spread, width and coverage."""

    topic = "plan"

    def __init__(self, table: pd.DataFrame, notices: list[Notice]) -> None:
        self.table, self.notices = table, tuple(notices)
