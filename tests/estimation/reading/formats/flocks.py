"""Invented birds, and the same birds as each scheme would write them."""

import datetime
from pathlib import Path

import numpy as np

from estimation.messages import InputError

FILES = Path(__file__).parent / "files"
BBL_HEADER = "band,original_band,event_type,event_date,age_code,sex_code,present_condition,species_id\n"


def euring(ring="ZZ...99101", day="12052015", mark="", **fields):
    """Fixed positions, or with `mark` between the fields."""
    own = {"scheme": "GBT", "metal": "4", "species": "04960", "handled": "N", "sex": "F", "age": "4"}
    own |= {"accuracy": "0", "condition": "8"} | fields
    layout = (
        "{scheme} A0 {ring} 0 {metal} ZZ {species} {species} {handled} 0 M N {sex} {sex} {age} {age} U -- -- - "
        "{day} {accuracy} ---- GB-- +530000+0001000 0 {condition} 20 0 4 ----- --- -----"
    )
    return mark.join(part.format(ring=ring, day=day, **own) for part in layout.split()) + "\n"


def flock(rng):
    """Rows of bird, day, sex and event, in any order."""
    rows = []
    for bird in rng.choice(9000, rng.integers(3, 12), replace=False) + 1000:
        days = np.sort(rng.choice(2000, rng.integers(1, 5), replace=False)).tolist()
        events = ["marked", *["seen"] * (len(days) - 1)]
        if len(days) > 1 and rng.random() < 0.4:
            events[-1] = "dead"
        sex, start = str(rng.choice(["M", "F"])), datetime.date(2012, 1, 1)
        rows += [
            (int(bird), start + datetime.timedelta(d), sex, e) for d, e in zip(days, events, strict=True)
        ]
    return [rows[k] for k in rng.permutation(len(rows))]


def as_euring(rows, mark=""):
    return "".join(
        euring(
            f"AB....{bird}",
            f"{day:%d%m%Y}",
            mark,
            sex=sex,
            metal="1" if event == "marked" else "4",
            condition="2" if event == "dead" else "8",
        )
        for bird, day, sex, event in rows
    )


def as_bbl(rows):
    codes = {"marked": ("B", ""), "seen": ("E", "07"), "dead": ("E", "04")}
    return BBL_HEADER + "".join(
        f"B{bird},B{bird},{codes[event][0]},{day:%m/%d/%Y},1,{4 + (sex == 'F')},{codes[event][1]},2340\n"
        for bird, day, sex, event in rows
    )


def as_darwin_core(rows):
    return "id\torganismID\teventDate\tsex\tvitality\n" + "".join(
        f"{k}\tK{bird}\t{day}T23:30:00-05:00\t{sex}\t{'dead' if event == 'dead' else 'alive'}\n"
        for k, (bird, day, sex, event) in enumerate(rows)
    )


def survives_damage(read, content, rng, name="birds.txt", times=25):
    """How many damaged copies were read. The rest must be refused by name."""
    data, count = content if isinstance(content, bytes) else content.encode(), 0
    for _ in range(times):
        spoilt = bytearray(data)
        for at in rng.integers(len(data), size=rng.integers(1, 4)):
            spoilt[at : at + rng.integers(3)] = rng.choice(
                list(b'0919 |,;/-"=\nZ\xff\0'), rng.integers(3)
            ).tolist()
        try:
            count += bool(
                read(bytes(spoilt[: len(data) if rng.random() < 0.8 else rng.integers(len(data))]), name)
            )
        except InputError as error:
            if name not in str(error):
                raise
    return count
