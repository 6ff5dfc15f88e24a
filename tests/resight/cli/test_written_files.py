"""What `check` writes, and study files from other editors."""

import re

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.messages import InputError
from resight.cli import main
from resight.study.schema import open_study

pytestmark = pytest.mark.filterwarnings("ignore::resight.ResightWarning")


def random_log(seed, sites=("a", "b")):
    random = np.random.default_rng(seed)
    bird = random.integers(40, size=150)
    days = np.datetime64("2010-01-01") + random.integers(2000, size=150).astype("timedelta64[D]")
    log = pd.DataFrame({"ring": [f"*/{k};".replace("*", "é") for k in bird], "date": days})
    log = log.assign(sex=np.array(["F", "NA"])[bird % 2], mass=bird / 7, site=random.choice(sites, 150))
    return log[log["date"].dt.year != 2012]


@pytest.mark.parametrize("name", ["h.csv", "h.inp"])
@pytest.mark.parametrize("seed", range(4))
def test_histories_read_back_the_same(tmp_path, name, seed):
    options = [{}, {"windows": ["01-01", "05-01"]}, {"state": "site"}, {"lost": {"site": "b"}}][seed]
    birds = resight.read(random_log(seed), missing_values=[], **options)
    keys = birds.write_histories(tmp_path / name)
    back = resight.read(tmp_path / name, **keys)
    ours, theirs = (each.histories().reset_index(drop=True) for each in (birds, back))
    pd.testing.assert_frame_equal(ours, theirs, check_like=True, check_exact=True)
    timing = ["seen", "new", "years_to_next", "fieldwork"]
    pd.testing.assert_frame_equal(birds.occasions[timing], back.occasions[timing])


@pytest.mark.parametrize("name", ["h.csv", "h.inp"])
@pytest.mark.parametrize(
    "sites", ["0 1", "N Y", "T F", "North South", "01 1", "2a 2b", "1.5 12345", "absent a"]
)
def test_no_state_reads_back_as_not_seen_or_as_another(tmp_path, name, sites):
    birds = resight.read(random_log(1, sites.split()), state="site")
    keys = birds.write_histories(tmp_path / name)
    back = resight.read(tmp_path / name, **keys)
    np.testing.assert_array_equal(back.engine.cells(), birds.engine.cells())
    assert sum(len(re.sub("[0.]", "", ch)) for ch in birds.histories()["ch"]) == birds.summary()["detections"]


def test_each_row_of_a_log_is_used_or_set_aside():
    log = random_log(1)
    log.loc[log.index[0], "ring"] = None
    facts = resight.read(log, windows=[["04-01", "07-31"]]).summary()
    assert facts["records"] == log.dropna()["date"].dt.month.between(4, 7).sum()
    assert facts["records"] + facts["set_aside"] == len(log)
    with pytest.raises(InputError, match="not a Series"):
        resight.read(log["ring"])


def test_what_inp_cannot_hold_is_announced(tmp_path):
    birds = resight.read(random_log(1, ("bay", "coast")), state="site")
    with pytest.warns(resight.ResightWarning) as caught:
        birds.write_histories(tmp_path / "h.inp")
    assert re.search('A is bay.*"sex" has missing', " ".join(str(each.message) for each in caught))
    keys = birds.write_histories(tmp_path / "b.inp", binary=True, columns=[])
    assert set("".join(resight.read(tmp_path / "b.inp", **keys).histories()["ch"])) == set("01.")


def test_check_writes_a_study_that_runs_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    log = random_log(1)
    log.sort_values("date").drop_duplicates("ring").to_csv("marks.csv", index=False)
    log[["ring", "date"]].to_csv("seen.csv", index=False)
    before = (tmp_path / "seen.csv").read_bytes()

    def status(*flags):
        with pytest.raises(SystemExit) as stopped:
            main(["check", "marks.csv", "--resightings", "seen.csv", *flags])
        return stopped.value.code

    assert status("--write-study", "new/s.toml", "--write-histories", "seen.csv") == 2
    assert "never overwritten" in capsys.readouterr().err
    assert ((tmp_path / "seen.csv").read_bytes(), (tmp_path / "new").exists()) == (before, False)
    assert (
        status("--write-study", "new/s.toml", "--write-histories", "h.inp", "--write-set-aside", "a.csv") == 0
    )
    assert (tmp_path / "a.csv").read_text() == "file,line,reason,record\n"
    checked = resight.check("new/s.toml")
    assert (checked.encounters.animals, "2 coefficients" in str(checked)) == (log["ring"].nunique(), True)
    text = (tmp_path / "new/s.toml").read_text()
    (tmp_path / "new/all.toml").write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text))
    assert open_study("new/all.toml").settings.projection


def test_a_starter_from_python(tmp_path):
    (tmp_path / "b.inp").write_text("011 1 2;\n110 3 0;\n")
    resight.check(tmp_path / "b.inp", groups={"sex": ("m", "f")}, start=1990).write_study(tmp_path / "s.toml")
    assert list(resight.check(tmp_path / "s.toml").encounters.occasions["occasion"]) == [
        "1990",
        "1991",
        "1992",
    ]
    with pytest.raises(InputError, match="already"):
        resight.check(tmp_path / "s.toml").write_study(tmp_path / "t.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("end", "file"), [("\r", r'"data\new.csv"'), ("\r\n", r'"data\\new.csv"'), ("\n", r"'data\new.csv'")]
)
def test_study_files_from_windows(tmp_path, encoding, end, file):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/new.csv").write_text("ch\n011\n")
    lines = ['title\u00a0= "Île\u00a0\\"A\\"" # it\'s', "[data]", f"\u00a0file\u00a0=\u00a0{file}", ""]
    (tmp_path / "s.toml").write_bytes(end.join(lines).encode(encoding))
    assert open_study(tmp_path / "s.toml").settings.title == 'Île\u00a0"A"'
    codes = [notice.code for notice in resight.check(tmp_path / "s.toml").notices]
    assert ("encoding-assumed" in codes) == (encoding == "cp1252")
