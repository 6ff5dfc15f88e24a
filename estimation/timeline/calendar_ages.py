"""Ages as ringing schemes give them: calendar years since hatching, some known only as "this or more"."""

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.messages import InputError, listing, plural
from estimation.spelling import key
from estimation.timeline.clock import INSTANT, fraction_of
from estimation.timeline.schedule import AgeOptions

COLUMN = "calendar_age"
_CODES = ("agecode", "agementioned", "ageconcluded")


def refuse_codes(name: str, animals: pd.DataFrame, source: str) -> None:
    if key(name) in _CODES and COLUMN in animals:
        raise InputError(
            f'{source}: "{name}" holds the scheme\'s codes, which are not years. Set column = "{COLUMN}" under '
            "[ages], or give each code its age with at_marking."
        )


def completed_years(labels: pd.Series, marked: Floats, ages: AgeOptions, source: str) -> Floats:
    """NaN where the age is unknown. Without a birthday, birds age with the calendar's occasions."""
    texts = labels.astype(object).fillna("").astype(str)
    years = pd.to_numeric(texts.str.rstrip("+"), errors="coerce").to_numpy(float, na_value=np.nan)
    if ages.birthday is not None:
        years = years - ((marked + INSTANT) % 1 < fraction_of(ages.birthday))
    if (early := years < 0).any():
        raise InputError(
            f"{source}: birthday under [ages] is {ages.birthday}, but {plural(int(early.sum()), 'bird')} had "
            "hatched and been marked earlier in the year. Set it to a day before the first young are marked."
        )
    oldest = max(ages.classes.values())
    if (vague := texts.str.endswith("+").to_numpy(bool) & (years < oldest)).any():
        found = sorted(set(texts) - {""})
        pairs = ", ".join(
            f'"{text}" = {max(oldest, float(text[:-1])):g}' if text.endswith("+") else f'"{text}" = {text}'
            for text in found
        )
        raise InputError(
            f"{source}: for {plural(int(vague.sum()), 'bird')}, only a least age is known "
            f"({listing(sorted(set(texts[vague])))}), and that leaves the class at marking in doubt. To count them "
            f"in the oldest class, set at_marking = {{ {pairs} }} under [ages]; or leave them out with exclude "
            "under [data]."
        )
    return years
