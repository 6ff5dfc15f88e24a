import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import resight
from estimation.bayes import compat
from tests.helpers import rates

ROOT = Path(__file__).resolve().parents[3]
PLOVERS = """
seed = 1
[data]
file = '{file}'
[ages]
column = "age"
at_marking = {{ J = 0, A = 1 }}
classes = {{ juvenile = 0, adult = 1 }}
[model]
phi = "~ age"
p = "~ time"
{timing}
[projection]
stages = ["yearling", "adult"]
matrix = [["F * S_juv", "F * S_juv"], ["S_ad", "S_ad"]]
[projection.rates]
S_juv = {{ from = "phi", age = "juvenile" }}
S_ad = {{ from = "phi", age = "adult" }}
F = {{ dist = "normal", mean = 1.0, sd = 0.05 }}
"""


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def test_the_real_plovers_go_to_the_lambda_that_jags_gives(command, real_data):
    file = real_data / "snowy-plover/encounters.csv"
    Path("study.toml").write_text(PLOVERS.format(file=file, timing='timing = "centres"'))
    status, output, _ = command("run", "study.toml", "--out", "out")
    assert status == 0
    growth = summary()["lambda"]
    assert [growth[key] for key in ("mean", "lower", "upper")] == pytest.approx(
        [0.785, 0.751, 0.819], abs=0.01
    )
    assert rates(resight.load("out"), column="sd") == pytest.approx([0.0107, 0.0129], abs=0.001)
    assert "apparent survival" in output
    for stem in ("survival_through_time", "lambda", "trend"):
        assert Path(f"out/figures/{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert "<svg" in Path(f"out/figures/{stem}.svg").read_text()


def test_by_dates_the_plovers_chicks_do_worse_and_the_adults_alike(command, real_data):
    """Another likelihood by dates, which judges effort differently, has its maximum at 0.085 and 0.682."""
    Path("study.toml").write_text(
        PLOVERS.format(file=real_data / "snowy-plover/encounters.csv", timing='method = "ml"')
    )
    assert command("run", "study.toml", "--out", "out")[0] == 0
    assert summary()["fit"]["timing"] == "dates"
    assert rates(resight.load("out")) == pytest.approx([0.085, 0.682], abs=0.003)
    assert summary()["lambda"]["mean"] == pytest.approx(0.085 + 0.682, abs=0.005)


def test_the_knots_example_runs_and_finds_its_truth(command):
    assert "knots" in command("example")[1]
    assert command("example", "knots", "k")[0] == 0
    status, output, errors = command("run", "k/study.toml", "--out", "out")
    assert status == 0
    assert "SIMULATED" in output
    assert "Sampling" in errors
    found = summary()
    assert (found["format"], found["data"]["animals"], found["data"]["occasions"]) == (1, 2448, 32)
    assert found["data"]["records"] - 2448 == pytest.approx(4500, rel=0.05)
    assert found["fit"]["parameters"] == 40
    assert {"max_rhat", "min_ess_bulk", "divergences", "sampling_seconds", "cores"} <= set(found["fit"])
    survival = (0.81 * 0.82) ** 0.5
    truth = (survival + (survival**2 + 4 * survival * 0.4 * 0.55) ** 0.5) / 2
    assert found["lambda"]["lower"] < truth < found["lambda"]["upper"]
    data = Path("k/simulated_encounters.csv")
    assert found["inputs"][data.name] == hashlib.sha256(data.read_bytes()).hexdigest()
    columns = list(pd.read_csv("out/estimates.csv"))
    assert columns == [
        "parameter",
        "tsm",
        "period",
        "season",
        "time",
        "estimate",
        "sd",
        "lower",
        "upper",
        "flag",
    ]
    assert len(pd.read_csv("out/boundaries.csv")) == len(pd.read_csv("out/rolling_lambda.csv").dropna()) == 19
    assert pd.read_csv("out/rolling.csv")["centre"].nunique() == 38
    assert {"dredging", "relaxation"} <= set(pd.read_csv("out/scenarios.csv")["scenario"])
    posterior = compat.load("arviz").from_netcdf("out/posterior.nc").posterior
    assert "tsm=later, period=dredging, season=winter" in posterior["phi_cell"]
    with xr.open_dataset("out/projection.nc", engine="h5netcdf") as draws:
        assert float(draws["lambda"].mean()) == pytest.approx(found["lambda"]["mean"])
    report = Path("out/report.html").read_text()
    assert "Simulated data" in report
    assert not re.search(r'(src|href)="(?!data:|#)', report)


def test_fit_takes_its_study_from_flags(command):
    Path("a.inp").write_text("111 5 4 1.5;\n110 6 8 2.5;\n101 2 3 0.5;\n100 20 14 2.0;\n")
    flags = ["--groups", "sex=m,f", "--covariates", "mass", "--intervals", "0.5,1", "--start", "2001"]
    assert command("fit", "a.inp", "--phi", "~ sex", "--method", "ml", "--out", "out", *flags)[0] == 0
    with pytest.raises(resight.InputError, match="groups"):
        resight.read("a.inp")
    birds = resight.read("a.inp", groups={"sex": ["m", "f"]}, covariates=["mass"], intervals=[0.5, 1])
    assert summary()["fit"]["neg2loglik"] == pytest.approx(
        resight.fit(birds, "~ sex", method="ml").summary()["neg2loglik"]
    )


def test_the_recorded_seed_repeats_a_run(command, birds_csv):
    command("fit", birds_csv, "--out", "a")
    command("fit", birds_csv, "--out", "b", "--seed", summary("a")["seed"])
    assert Path("a/estimates.csv").read_text() == Path("b/estimates.csv").read_text()


def test_simulate_writes_what_check_reads_and_spares_real_data(command, birds_csv):
    Path("s.toml").write_text("[simulation]\nanimals = 80\nyears = [2001, 2004]\nphi = 0.8\nsightings = 2\n")
    assert "SIMULATED" in command("simulate", "s.toml", "--out", "log.csv")[1]
    status, output, _ = command("check", "log.csv", "--windows", "01-01,07-01")
    assert status == 0
    assert all(text in output for text in ("80 animals on 8 occasions", "m-array", "Sightings by month"))
    Path("mine.csv").write_text("ring,date\nA1,2001-01-01\n")
    assert command("simulate", "s.toml", "--out", "mine.csv")[0] == 2
    assert "A1" in Path("mine.csv").read_text()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("[data\n", "study.toml is not valid TOML.*line 1"),
        ('[data]\nfile = "lost.csv"', "lost.csv"),
        (
            '[data]\nfile = "birds.csv"\n[model]\nphy = "~ 1"',
            r'study.toml, phy under \[model\].*"phi".*allowed keys',
        ),
        ('[data]\nfile = "birds.csv"\n[model]\nphi = "~ sx"', r'study.toml, \[model\]: phi = "~ sx".*"sex"'),
        ('[data]\nfile = "birds.csv"\n[model]\nchains = "many"', r"chains under \[model\]"),
        ('[data]\nfile = "short.csv"', "short.csv, line 4"),
        ("format = 99", "newer resight"),
        ("seed = 1", "nothing to run"),
        (
            '[data]\nfile = "birds.csv"\n[model]\nphi = "~ sex"\n'
            '[projection]\nstages = ["a"]\nmatrix = [["S"]]\nrates = { S = { from = "phi" } }',
            r"\[projection\]: rate S: phi depends on sex",
        ),
    ],
)
def test_bad_input_exits_with_2_and_leaves_earlier_results(command, birds_csv, study, message):
    Path("out").mkdir()
    Path("out/estimates.csv").write_text("earlier")
    Path("out/summary.json").write_text('{"versions": {"resight": "0.1.0"}, "files": ["estimates.csv"]}')
    Path("short.csv").write_text("ch\n1010101\n1100000\n1010\n1110000\n")
    Path("study.toml").write_text(study)
    before = snapshot("out")
    status, output, errors = command("run", "study.toml", "--out", "out")
    assert (status, output) == (2, "")
    assert re.search(message, errors)
    assert "Traceback" not in errors
    assert "Sampling" not in errors
    assert snapshot("out") == before


def python(code, folder):
    prelude = f"import sys; sys.path.append({str(ROOT)!r})\n"
    return subprocess.run([sys.executable, "-c", prelude + code], cwd=folder, capture_output=True, text=True)


def test_check_does_not_import_pymc(birds_csv):
    code = "from resight.cli import main\ntry: main(['check', 'birds.csv'])\n"
    code += "finally: print(set(sys.modules) & {'pymc', 'numba'})"
    assert python(code, birds_csv.parent).stdout.endswith("set()\n")


@pytest.mark.parametrize("name", ["estimation", "projection"])
def test_a_users_own_module_is_named_when_it_shadows_ours(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("")
    assert f"{name}.py shadows" in python("import resight", tmp_path).stderr
