"""Records that are in more than one file, as when each year's export repeats some of the last."""

import re
from dataclasses import replace

import numpy as np

from estimation.arrays import distinct, openings
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask, Rows, Table
from estimation.spelling import key


def without_overlap(table: Table, options: DataOptions, ledger: Ledger) -> Table:
    """Two rows are one record if they have the same id and date, and no column in which they disagree.

    The first stays, with its gaps filled from the other. Within a file, no row repeats another.
    """
    if table.origin is None:
        return table
    if options.id is None:
        _note_same_rows(table, ledger)
        return table
    keys = [table.columns[name] for name in (options.id, options.date) if isinstance(name, str)]
    rows = np.flatnonzero(np.logical_and.reduce([column.rows(~column.missing(options)) for column in keys]))
    event, first = distinct([column.codes[rows] for column in keys], len(rows))
    file = table.origin.index[rows]
    in_several = np.bincount(event[file != file[first][event]], minlength=len(first)) > 0
    rows, event = rows[in_several[event]], event[in_several[event]]
    if not rows.size:
        return table

    blanks = {name: column.missing(options) for name, column in table.columns.items()}
    codes = {name: column.codes.copy() for name, column in table.columns.items()}
    gone = np.zeros(len(table), bool)
    # A bird may have several rows on one day, so those that are wholly alike are paired first.
    compared = [
        name for name in codes if name in (options.id, options.date) or not _of_the_export(table, name)
    ]
    whole = [np.where(blanks[name][codes[name][rows]], -1, codes[name][rows]) for name in compared]
    file, answered = table.origin.index[rows], np.zeros((0,), np.int64)
    for group in (distinct(whole, len(rows))[0], event):
        for number in np.unique(file)[1:]:
            pairing = rows.astype(np.int64) * len(table.origin.files) + number
            earlier = (file < number) & ~gone[rows] & ~np.isin(pairing, answered)
            kept, later = _pairs(rows, group, earlier, (file == number) & ~gone[rows])
            agree = np.ones(len(kept), bool)
            for name in compared:
                own = codes[name]
                agree &= (own[kept] == own[later]) | blanks[name][own[kept]] | blanks[name][own[later]]
            kept, later = kept[agree], later[agree]
            for name, own in codes.items():
                own[kept] = np.where(blanks[name][own[kept]], own[later], own[kept])
            gone[later] = True
            answered = np.append(answered, kept * len(table.origin.files) + number)
    filled = replace(
        table, columns={name: Column(table.columns[name].values, own) for name, own in codes.items()}
    )
    return ledger.drop(filled, gone, "also in an earlier file", "overlapping-files")


def _of_the_export(table: Table, name: str) -> bool:
    """Whether a column numbers each file's rows, or says how the file was made. It is no part of the sighting."""
    assert table.origin is not None
    column = table.columns[name]
    if re.search(
        "export|download|modified|updated|version|^source(file)?$|^file(name)?$|codeidentifier", key(name)
    ):
        return True
    if not column.like("[0-9]*").all() or not re.fullmatch(
        r"(row|record|line|obs)?(id|no|nr|number)?|x", key(name)
    ):
        return False
    numbered = column.rows(~column.among([""]))
    return (
        len(distinct([table.origin.index[numbered], column.codes[numbered]], numbered.sum())[1])
        == numbered.sum()
    )


def _pairs(rows: Rows, group: Rows, these: Mask, those: Mask) -> tuple[Rows, Rows]:
    """In each group, the first of these rows with the first of those, the second with the second, and so on."""
    sides = []
    for side in (these, those):
        order = np.flatnonzero(side)[np.argsort(group[side], kind="stable")]
        place = np.arange(len(order))
        rank = place - np.maximum.accumulate(np.where(openings(group[order]), place, 0))
        sides.append((rows[order], group[order] * len(rows) + rank))
    _, left, right = np.intersect1d(sides[0][1], sides[1][1], assume_unique=True, return_indices=True)
    return sides[0][0][left], sides[1][0][right]


def _note_same_rows(table: Table, ledger: Ledger) -> None:
    """Histories with no ids may be alike by chance, but hardly a whole file of them."""
    assert table.origin is not None
    content = distinct([column.codes for column in table.columns.values()], len(table))[0]
    seen: dict[bytes, str] = {}
    for number, name in enumerate(table.origin.files):
        rows = np.sort(content[table.origin.index == number]).tobytes()
        if (other := seen.setdefault(rows, name)) != name:
            ledger.note(
                "files-alike",
                f"{name} has just the rows of {other}, and with no ids they were counted as other birds. "
                "If it is a copy, remove it from file under [data].",
            )
