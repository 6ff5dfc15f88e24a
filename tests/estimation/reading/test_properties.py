"""Random encounters read back from every form, and damaged input is read or refused."""

import io
import random
import zipfile
from contextlib import suppress
from datetime import date, timedelta

import pandas as pd
import pytest

from estimation.design.formula import parse
from estimation.messages import InputError
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from resight.study.schema import open_study
from tests.estimation.reading.views import columns, sightings, strings
from tests.estimation.reading.workbooks import workbook

ROUNDS = 120
PIECES = [
    *"\"',;\t\n\r .-=[]{}()*/\\|~^:`#0919é\0\u00a0",
    "",
    "NA",
    "/*",
    "1e999",
    "9**9**9",
    "0215",
    "9" * 30,
]


def saved(rows, chance):
    """As a workbook, or as text in any delimiter, line end and encoding."""
    if chance.random() < 0.25:
        return workbook(birds=rows)
    mark, end = chance.choice(",;\t |"), chance.choice(["\n", "\r\n", "\r"])
    text = "".join(mark.join(map(str, row)) + end for row in rows)
    return text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def mutated(text, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text) + 1)
        piece = chance.choice([*PIECES, text[chance.randrange(len(text) + 1) :][:12]])
        text = text[:at] + piece + text[at + chance.choice([0, 0, 1, 1, 6]) :]
    return text


@pytest.mark.parametrize("seed", range(12))
def test_histories_in_every_form(read, seed):
    chance = random.Random(seed)
    size = chance.choice([3, 5, 9])
    histories = [f"{chance.randrange(1, 2**size):0{size}b}" for _ in range(20)]
    counts = [chance.choice([-2, 1, 7]) for _ in histories]
    sites = [chance.choice(["baie", "île"]) for _ in histories]
    rows = list(zip(histories, counts, sites, strict=True))
    wide = [[*range(2001, 2001 + size), "freq", "site"], *([*map(int, h), n, s] for h, n, s in rows)]
    inp = "".join(f"{h} {n * (s == 'baie')} {n * (s != 'baie')};\n" for h, n, s in rows)
    headed = "H: " * size + "S: $COV:site\n" + "".join(f"{' '.join(h)} {n} {s}\n" for h, n, s in rows)
    for found in (
        read(saved([["ch", "freq", "site"], *rows], chance)),
        read(saved(wide, chance)),
        read(inp, groups={"site": ["baie", "île"]}),
        read(headed),
        read_records(pd.DataFrame(wide[1:], columns=wide[0]), DataOptions()),
    ):
        assert (strings(found), columns(found)) == (histories, {"site": sites})
        assert list(found.count * (1 - 2 * found.lost)) == counts


@pytest.mark.parametrize("seed", range(12))
def test_logs_in_one_file_or_two(read, tmp_path, seed):
    chance = random.Random(seed)
    marks = [(f"é{k}", f"c{k}", date(2010, 1, 20) + timedelta(chance.randrange(999))) for k in range(15)]
    seen = [(r, c, day + timedelta(chance.randrange(999))) for r, c, day in chance.choices(marks, k=30)]
    expected = sorted((ring, str(day)) for ring, _, day in marks + seen)

    def file(rows, *which):
        spelling = chance.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d"])
        rows = [(ring, code, day.strftime(spelling)) for ring, code, day in chance.sample(rows, len(rows))]
        return saved([[row[k] for k in which] for row in [("ring", "code", "date"), *rows]], chance)

    assert sightings(read(file(marks + seen, 0, 2))) == expected
    for key in (0, 1):
        (tmp_path / "seen").write_bytes(file(seen, key, 2))
        assert sightings(read(file(marks, 0, 1, 2), resightings=tmp_path / "seen")) == expected


@pytest.mark.parametrize(
    "text",
    [
        "ch,freq,mass\n0101,2,1.5\n1100,-1,2\n1.10,1,3\n",
        "ring;2001;2002;2003\nA;1;0;1\nB;0;1;1\n",
        "ring,date,sex\nA,2015-04-23,F\nA,23/04/2016,\nB,3 May 2015,M\n",
        "/* a */ 0101 2;\n1100 -1;\n",
        "H: H: H: S: RC: $COV:sex\n1 0 1 2 0 F\n0 1 1 1 -1 M\n",
    ],
)
def test_damaged_text(read, text):
    chance = random.Random(text)
    for _ in range(ROUNDS):
        with suppress(InputError):
            read(mutated(text, chance))


def test_damaged_pairs_of_files(read, tmp_path):
    chance = random.Random(1)
    for _ in range(ROUNDS):
        texts = [
            "ring,code,date\nA,RG,2015-04-23\nB,YY,2015-04-24\n",
            "code,date\nRG,2016-04-23\nYY,2017-01-01\n",
        ]
        texts[k] = mutated(texts[k := chance.randrange(2)], chance)
        (tmp_path / "seen.csv").write_bytes(texts[1].encode())
        with suppress(InputError):
            read(texts[0], resightings=tmp_path / "seen.csv")


def test_damaged_workbooks(read):
    chance, whole = random.Random(1), workbook(a=[["ring", "date"], ["A", date(2015, 4, 23)], [7, 42_000]])
    with zipfile.ZipFile(io.BytesIO(whole)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist() if "docProps" not in name}
    for _ in range(ROUNDS):
        packed, at = io.BytesIO(), chance.randrange(len(whole))
        target = chance.choice(["xl/worksheets/sheet1.xml", chance.choice(list(parts))])
        with zipfile.ZipFile(packed, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, mutated(part, chance) if name == target else part)
        for content in (packed.getvalue(), whole[:at] + chance.randbytes(2) + whole[at + 2 :]):
            with suppress(InputError):
                read(content, "b.xlsx")


def test_damaged_study_files(tmp_path):
    chance, path = random.Random(1), tmp_path / "study.toml"
    text = (
        'seed = 1\n[data]\nfile = "a\\b.csv"\nkeep = { sex = ["F"] }\nresightings = "c.csv"\n[occasions]\n'
        'windows = [["11-01", "02-28"]]\n[seasons]\nwinter = "10-01"\nsummer = "04-01"\n[periods]\n'
        'early = [2001, 2005]\n[model]\nphi = "~ tsm"\n[projection]\nmatrix = [[0, "F"], [0.5, 0.5]]\n'
        '[projection.rates]\nF = { dist = "gamma", mean = 0.2, sd = 0.03 }\n'
    )
    path.write_text(text)
    open_study(path)
    for _ in range(5 * ROUNDS):
        path.write_bytes(mutated(text, chance).encode(chance.choice(["utf-8", "utf-16", "cp1252"])))
        with suppress(InputError):
            open_study(path).inputs()


@pytest.mark.parametrize(
    "text",
    ["~ tsm * sex + I(mass^2) + (1|year)", '~ (a + `b c`)^2 + cyclic(day, 2) + I(site == "x"):log(n) - 1'],
)
def test_damaged_formulas(text):
    chance = random.Random(text)
    for _ in range(5 * ROUNDS):
        with suppress(InputError):
            parse(mutated(text, chance))
