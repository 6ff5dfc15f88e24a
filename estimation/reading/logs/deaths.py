"""Signs that rows of a log are dead birds: words, the schemes' codes, and values that no bird outlives."""

import numpy as np

from estimation.messages import InputError, plural
from estimation.reading.filters import matching
from estimation.reading.ledger import Ledger
from estimation.reading.logs.sightings import Sightings
from estimation.reading.logs.traits import Birds, is_final_fate
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask, Table
from estimation.spelling import key

# In German, Dutch, French, Spanish, Portuguese, Italian, the Nordic languages, Polish, Czech, Hungarian
# and Russian. Those that have no other meaning also count within a remark.
_PLAINLY_DEAD = (
    "died|deceased|killed|carcass|corpse|roadkill|totfund|frischtot|verendet|erlegt|get(ö|oe)tet|kadaver"
    "|dood|doodvondst|overleden|geschoten|cadavre|tuée?|muert[oa]|cad[aá]ver|mort[oa]|död|død|dødfunn|dödfynd"
    "|kuollut|kuolleena|martw[ya]|mrtv[ýá]|uhynul[ýá]|elpusztult|м[её]ртв(ый|ая)?|погиб(ла)?"
)
_FOUND = (
    r"(found|freshly|long|recovered|frisch|gefunden|aufgefunden|vers|gevonden|(re)?trouv[ée]e?|encontrad[oa]"
    r"|hallad[oa]|recuperaci[oó]n|trovat[oa]|funnen|funnet|fundet|wiederfund|terugmelding|reprise)"
)
_GAP = r"[ _,:(-]*"
_DEAD = (
    rf"({_FOUND}{_GAP})?(dead|tot|morte?|{_PLAINLY_DEAD})({_GAP}({_FOUND}|recovery|bird))?\)?"
    "|death|recover(y|ed)|shot|geschossen|(de)?predated|harvested"
)
_DEATH = r"dead(\s*[^\pL\s].*|\s+(bird|chick|adult|on|in|at|near|by|under|since|when)\b.*)?"
_DEATH_IN_A_REMARK = (
    rf"(?s)(.*\PL)?({_DEATH}|({_PLAINLY_DEAD}|tot (auf)?gefunden|trouv[ée]e? morte?)(\PL.*)?)|shot(\PL.*)?"
)
YES, NO = r"1(\.0+)?|y|yes|t|true|x|ja?|oui|s[ií]", r"0(\.0+)?|n|no|f|false|nein|nee|non"
_IS_DEAD = ("dead", "died", "founddead", "recovered", "tot", "totfund", "dood", "mort", "muerto", "morto")
_IS_ALIVE = ("alive", "lebend", "levend", "vivant", "vivo")
_MOST_KINDS = 200


def kinds_of_event(table: Sightings) -> dict[str, Column]:
    """The columns with few enough values to say what kind of event a row is."""
    return {n: c for n, c in table.others.items() if len(c.values) <= _MOST_KINDS}


def dead_values(table: Table, name: str) -> Mask:
    """Which distinct values say that a bird is dead."""
    column = table.columns[name]
    if len(column.values) > _MOST_KINDS:
        return np.zeros(len(column.values), bool)
    if key(name) == "presentcondition":  # The Bird Banding Laboratory's.
        return column.like(r"0?[345](\.0)?") | column.like(_DEAD)
    if column.like("contr[oô]le").any():  # French ringers keep "reprise" for the dead.
        return column.like(f"reprise|{_DEAD}")
    if key(name) == "tot" and not (column.like(f"{YES}|{NO}|")).all():  # A total.
        return column.like(_DEAD)
    return column.like(YES if key(name) in _IS_DEAD else NO if key(name) in _IS_ALIVE else _DEAD)


def _euring_dead(birds: Birds, name: str) -> Mask:
    """EURING's conditions 1 to 3. A score of body condition is seldom 7 or more, and ends no history."""
    column = birds.seen.columns[name]
    if "condition" not in key(name) and key(name) not in ("zustand", "conditie", "condicion"):
        return np.zeros(len(column.values), bool)
    dead, given = column.like(r"[123](\.0)?"), column.rows(column.like(r"[0-9]+(\.0)?"))
    rows = column.rows(dead)
    if not rows.any():
        return dead
    usual = column.rows(column.like(r"[0789](\.0)?"))[given & ~rows]
    return dead & bool(usual.size and usual.mean() > 0.8 and birds.closing[rows].mean() > 0.8)


def _initial_for_dead(birds: Birds, name: str) -> Mask:
    """D beside A or L, for alive or live, where no bird outlives it. Among other letters it is a grade or a site."""
    column = birds.seen.columns[name]
    dead = column.like("d")
    told = any(word in key(name) for word in ("status", "fate", "condition", "outcome", "event", "type"))
    initials = told and column.like("a|l|alive|live").any() and not column.like("[bce]").any()
    return dead & bool(initials and birds.closing[column.rows(dead)].all())


def require_deaths_declared(birds: Birds, options: DataOptions, ledger: Ledger) -> None:
    """Stop where a column says that some rows are dead birds, and no option deals with them."""
    table = birds.seen
    for name, column in kinds_of_event(table).items():
        dead = dead_values(table, name) | _euring_dead(birds, name) | _initial_for_dead(birds, name)
        # A row that keep or lost names in this column is as the user means it to be.
        named = {n: values for n, values in (options.keep | options.lost).items() if key(n) == key(name)}
        if not dead.any() or not (rows := column.rows(dead) & ~matching(table, named, "lost")).any():
            continue
        if is_final_fate(birds, name, rows, options):
            note_final_fate(birds, name, rows, ledger)
            continue
        row = int(rows.argmax())
        values = ", ".join(f'"{text}"' for text in sorted(column.take(rows).texts))
        meaning = ", a ringing scheme's code for a dead bird" * (
            column[row][0].isdigit() and "cond" in key(name)
        )
        raise InputError(
            f'{table.place(row)}: column "{name}" has "{column[row]}"{meaning}, and a dead bird is not a live '
            f'sighting. Under [data], set dead = {{ "{name}" = [{values}] }} to set such rows aside, '
            "or dead = {} if every row is a live encounter."
        )


def note_final_fate(birds: Birds, name: str, rows: Mask, ledger: Ledger) -> None:
    ledger.note(
        "fate-of-bird",
        f'{birds.seen.source}: column "{name}" describes the bird, not the row: '
        f"{plural(int(birds.having(rows).sum()), 'bird')} that died had that fate before their last row. All their "
        "rows were used as live encounters. If the last is the finding of the dead bird, say so in a column "
        "of its own, and name that in dead under [data].",
    )


def note_possible_deaths(table: Sightings, options: DataOptions, ledger: Ledger) -> None:
    """Among the rows that count as live sightings. A remark may be of another bird, so it stops nothing."""
    declared = None if options.dead is None else set(map(key, options.dead))
    birds = Birds(table)
    for name, column in table.others.items():
        if declared is not None and key(name) not in declared:
            continue
        losses = {n: values for n, values in options.lost.items() if key(n) == key(name)}
        rows = column.rows(column.like(_DEATH_IN_A_REMARK)) & ~table.lost & ~matching(table, losses, "lost")
        if not rows.any():
            _note_last_values(birds, name, options, ledger)
        elif len(column.values) > _MOST_KINDS or not is_final_fate(birds, name, rows, options):
            which = np.flatnonzero(rows)
            ledger.note(
                "possibly-dead",
                f'{table.source}: column "{name}" speaks of death in {plural(len(which), "row")} '
                f'({table.places(which)}; the first has "{column[which[0]][:60]}"), counted as live sightings. '
                "List the values of dead birds in dead under [data], or set dead = {} if there are none.",
                len(which) / len(birds),
            )


def _note_last_values(birds: Birds, name: str, options: DataOptions, ledger: Ledger) -> None:
    """In any language or code, death is the value after which no bird is seen again."""
    table, column = birds.seen, birds.seen.columns[name]
    if not 1 < len(column.values) <= 30:
        return
    later = ~birds.opening & ~table.lost
    if not later.any():
        return
    codes, followed, size = column.codes[later], ~birds.closing[later], len(column.values)
    rows, outlived = np.bincount(codes, minlength=size), np.bincount(codes[followed], minlength=size)
    # A site or an age that markings have too is no way of dying.
    marked = np.bincount(column.codes[birds.opening], minlength=size)
    last = (rows >= 10) & (outlived <= 0.02 * rows) & (marked <= 0.2 * rows) & ~column.missing(options)
    if not last.any():
        return
    # Late in a study few rows are followed by another, so each is compared with those of the next year.
    day, suspect = birds.day[later], last[codes]
    month = (day - day.min()) // 30
    met, again = (
        np.convolve(np.bincount(month[which], minlength=month.max() + 1), np.ones(12))[11:]
        for which in (~suspect, ~suspect & followed)
    )
    expected = np.bincount(codes, (again / np.maximum(met, 1))[month], size)
    if (last := last & (expected >= 10) & (outlived <= 0.1 * expected)).any():
        values = ", ".join(f'"{text}"' for text in sorted(column.texts[last]))
        which = np.flatnonzero(column.rows(last) & later)
        ledger.note(
            "possibly-dead",
            f'{table.source}: hardly any bird is seen again after {values} in column "{name}" '
            f"({plural(len(which), 'row')}: {table.places(which)}), where about {expected[last].sum():,.0f} "
            f'would be. If those are dead birds, set dead = {{ "{name}" = [{values}] }} under [data]; if '
            "they were not released, use lost; if neither, set dead = {}.",
            len(which) / len(birds),
        )
