"""Ways in which a formula's variables may not mean what the user thinks."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from estimation.design.linear import Linear
from estimation.design.variables import Variables
from estimation.messages import Notice, listing, plural
from estimation.spelling import key
from estimation.timeline.age_doubts import age_doubts


def doubts(variables: Variables, linears: Mapping[str, Linear]) -> list[Notice]:
    animals, ages = variables.encounters.records.animals, variables.encounters.schedule.ages
    formulas = [linear.formula for linear in linears.values()]
    notices = [
        Notice(
            "idle-term",
            f"In {name}, {listing(linear.idle_terms)} is constant or repeats other terms, and adds nothing. "
            + _why_idle(variables, linear),
        )
        for name, linear in linears.items()
        # Young birds may have only one class of tsm, and the manual asks for this term all the same.
        if set(linear.idle_terms) - {"age:tsm", "tsm:age"}
    ]
    unused = [
        column
        for column in animals
        if "age" in re.split(r"[\W_]+", column.lower()) and 1 < animals[column].nunique() <= 6
    ]
    if (
        unused
        and not ages
        and not any(variables.columns.get(name) in unused for f in formulas for name in f.variables)
    ):
        message = (
            f'The data have a column "{unused[0]}", which this model does not use, so young birds and adults share '
            "one survival. If it is their age at marking, add an [ages] section to a study file, and age to phi."
        )
        notices.append(Notice("age-unused", message))
    if ages and any("age" in formula.variables for formula in formulas):
        notices += age_doubts(variables.encounters)
    plain = {f.label for formula in formulas for term in formula.terms for f in term}
    for name in dict.fromkeys(name for formula in formulas for name in formula.variables):
        if name not in variables.columns:
            for known, column in variables.columns.items():
                if key(column) == name and not (name == "age" and ages and key(ages.column or "") == name):
                    message = (
                        f'In formulas, {name} is the built-in variable. The column "{column}" is {known}.'
                    )
                    notices.append(Notice("shadowed-column", message))
            continue
        if key(name) == "age":
            message = (
                f'The column "{name}" is fixed at marking: a bird marked young stays young in this model. '
                "For an age that advances, add an [ages] section and use age."
            )
            notices.append(Notice("age-fixed", message))
        elif variables.columns[name] in variables.encounters.records.changing:
            notices.append(_frozen(variables, variables.columns[name]))
        elif key(name) in ("season", "period", "month", "date", "year"):
            message = f'The column "{name}" is read at marking only, and does not change afterwards.'
            notices.append(Notice("column-fixed", message))
        values = animals[variables.columns[name]]
        if name in plain and pd.api.types.is_numeric_dtype(values):
            codes = np.unique(values.dropna())
            if 2 < len(codes) <= 6 and (np.diff(codes) == 1).all():
                message = (
                    f'"{name}" holds only the numbers {listing(f"{code:g}" for code in codes)}, and is fitted as '
                    f"a straight line. If these are codes for groups, write factor({name})."
                )
                notices.append(Notice("codes-as-numbers", message))
    return notices


def _why_idle(variables: Variables, linear: Linear) -> str:
    for name in linear.formula.fixed_variables:
        if linear.table[name].nunique() == 1 and any(name in term for term in linear.idle_terms):
            only = f'{name} is "{linear.table[name].iloc[0]}" wherever {linear.name} applies.'
            if name == "season" and name in variables.built_in and not linear.parameter.per_year:
                only += " An occasion has the season of its centre. Move the starts under [seasons] to before those."
            return only
    return "If it is a power of a covariate, subtract the covariate's mean first."


def _frozen(variables: Variables, column: str) -> Notice:
    records = variables.encounters.records
    message = (
        f'The column "{column}" changes within {plural(records.changing[column], "bird")} of '
        f"{len(records.count):,}, but each keeps its first value in this model, which blurs the differences. "
    )
    values = records.animals[column]
    if key(column) in ("season", "period", "month", "date", "year"):
        return Notice("column-fixed", message + "For what changes with time, use time, year or season.")
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > 6:
        message += (
            "If the value at marking is not what you mean, cut it into classes, and use those as states: "
        )
    else:
        message += "If birds move between its classes, "
    message += f'set state = "{column}" under [data] and kind = "multistate" under [model], and use state in formulas.'
    return Notice("column-changes", message).having(records.changing[column] / len(records.count))
