"""Runs the commands and code of the manual and the notebooks, and checks its settings and links."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

import resight
from resight.cli import main
from resight.study.schema import open_study
from tests.helpers import quietly, read, simulated

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


def having(*languages):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, *languages)], ids=lambda page: page.name
    )


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """The files that the pages take a reader to have."""
    monkeypatch.chdir(tmp_path)
    groups = {"sex": {"male": 1, "female": 1}, "age": {"J": 1, "A": 1}}
    simulated(animals=500, years=[2001, 2006], phi=0.7, sightings=2, groups=groups).to_csv(
        "encounters.csv", index=False
    )
    shutil.copy("encounters.csv", "birds.csv")
    rows = read("birds.csv").histories()
    Path("birds.inp").write_text(
        "".join(f"{r.ch} {int(r.sex == 'male')} {int(r.sex == 'female')};\n" for r in rows.itertuples())
    )
    Path("sanderling").mkdir()
    for name in ("knot.toml", "dunlin.toml", "sanderling/study.toml"):
        Path(name).write_text('[projection]\nstages = ["a"]\nmatrix = [["S"]]\nrates = { S = 0.9 }\n')


@having("sh", "python")
def test_commands_and_code_run(page, readers_folder):
    """In order. A study file whose first line is a comment with its name is saved under that name."""
    namespace, ran = {}, 0
    for language, text in blocks(page, "sh", "python", "toml"):
        if language == "python":
            with quietly():
                exec(text, namespace)
            plt.close("all")
            ran += 1
        elif name := re.match(r"# (\w+\.toml)\n", text):
            Path(name[1]).write_text(text)
        for line in re.findall(r"^resight (.*)", text, re.MULTILINE) if language == "sh" else ():
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(line, comments=True))
            assert stop.value.code == 0, line
            ran += 1
    assert ran


@having("toml")
def test_settings_are_valid(page):
    """A fragment is completed with whatever it cannot be valid without."""
    for _, text in blocks(page, "toml"):
        study = tomllib.loads(text)
        study["data"] = {"file": "birds.csv"} | study.get("data", {})
        if "projection" in study and not {"matrix", "life_cycle", "seasonal_matrices"} & set(
            study["projection"]
        ):
            study["projection"]["matrix"] = [["S"]]
        assert open_study(study).settings.data


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_manual_names_every_page_and_every_public_name():
    readme, api = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/api.md"))
    assert [page.name for page in PAGES[1:] + NOTEBOOKS if page.name not in readme] == []
    assert [name for name in resight.__all__ if not re.search(rf"\b{name}\b", api)] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert sum("image/png" in each.get("data", {}) for each in cell.outputs) == cell.source.count(
                ".plot_"
            )
