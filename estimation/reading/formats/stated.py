"""What a format states beyond its columns, taken into the ledger and from there into the records."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.messages import InputError, listing, plural
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.records import Histories, Log
from estimation.spelling import key


def usable(table: Table, ledger: Ledger) -> Table:
    """Without the rows that the format rules out."""
    if (stated := table.stated) is None:
        return table
    table, left = replace(table, stated=None), np.ones(len(table), bool)
    if stated.spans is not None and (rows := stated.spans[:, 0] < stated.spans[:, 1]).any():
        first, last = stated.spans[rows].view(np.int64).T
        part = {"file": table.source, "line": table.line[rows], "first": first, "last": last}
        ledger.inexact.append(pd.DataFrame(part))
    ledger.stated.append(replace(stated, unusable=(), spans=None))
    for fault in stated.unusable:
        table = ledger.drop(table, fault.rows[left], fault.reason, fault.code, fault.remedy)
        left &= ~fault.rows
    return table


def with_events_of(second: DataOptions, options: DataOptions) -> DataOptions:
    """The keys of the markings decide for both files, so they take in those of the resightings' format."""
    update = {}
    for name in ("dead", "lost"):
        own, theirs = getattr(options, name), getattr(second, name) or {}
        if theirs and (own or own is None or name not in options.model_fields_set):
            update[name] = {**theirs, **(own or {})}
    return options.model_copy(update=update)


def completed(records: Histories | Log, options: DataOptions, ledger: Ledger) -> Histories | Log:
    for name in {stated.species for stated in ledger.stated if stated.species}:
        _require_one_species(records, name, options)
    if isinstance(records, Log):
        return replace(records, inexact=pd.concat(ledger.inexact)) if ledger.inexact else records
    timelines = {(stated.intervals, stated.start) for stated in ledger.stated}
    if len(timelines) > 1:
        raise InputError(f"{records.source}: the files state different occasions. Analyse them apart.")
    return next((replace(records, intervals=steps, start=start) for steps, start in timelines), records)


def _require_one_species(records: Histories | Log, name: str, options: DataOptions) -> None:
    """A scheme's export often holds several, whose pooled survival would be that of none."""
    named = [key(column) for column in (*options.keep, *options.factors)]
    if name not in records.animals or any("species" in column or column == key(name) for column in named):
        return
    birds = records.animals[name].value_counts()
    if len(birds) > 1:
        shown = [f"{label:g}" if isinstance(label, float) else label for label in birds.index]
        counts = (f"{label} ({plural(int(n), 'bird')})" for label, n in zip(shown, birds, strict=True))
        raise InputError(
            f'{records.source} has {len(birds)} species in column "{name}": {listing(counts)}. Under [data], '
            f'choose with keep = {{ {name} = ["{shown[0]}"] }}, or set factors = ["{name}"] to analyse them '
            "together."
        )
