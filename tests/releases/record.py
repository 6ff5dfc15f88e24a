"""Records a release, for test_releases.py to hold every later one to.

Make a folder here, named after the release's commit, with a `saved.toml` and `studies/` like those of c5f67b4:
the same studies, with whatever the release adds. Then run this against a checkout of that commit:

    PYTHONPATH=/path/to/checkout python tests/releases/record.py tests/releases/COMMIT

It simulates the birds, saves the fits and writes the JSON files. A folder with no `studies/` gets saved fits alone.
A saved file that exists is never made again, and a record is never edited to make a test pass.
"""

import json
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import offered
from pydantic import BaseModel

import resight

# The study whose results are kept, and which of its files.
KEPT_STUDY, KEPT_FILES = "histories", ("*.nc", "summary.json")


def write(path, record):
    """With each list of plain values on one line."""
    text = json.dumps(record, indent=1, ensure_ascii=False)
    text = re.sub(
        r"\[\n((?:.*[^\[{\n]\n)+?) *\]",
        lambda found: f"[{' '.join(map(str.strip, found[1].splitlines()))}]",
        text,
    )
    path.write_text(text + "\n", encoding="utf-8")


def words(schema=BaseModel):
    """Every name that a table of settings has anywhere. Which of them a given table takes is found by trying."""
    own = {field.alias or name for name, field in schema.model_fields.items()}
    return own.union(*map(words, schema.__subclasses__()))


def settings(takers):
    """For each function's **options and each table of a study: its keys, with the choices of those that list any."""
    named = {
        each.split()[1] for each in (*offered.arguments(resight.read), *offered.arguments(resight.Model.fit))
    }
    found, candidates = {}, sorted((words() | named) - {"self", "source"})
    # These are checked after the rest, by a schema that depends on their keys.
    places = ["", *takers, "projection.rates.NAME", "projection.rates.NAME with file"]
    for place in places:
        found[place] = {
            key: choices(place, key, takers) for key in candidates if offered.knows(place, key, takers)
        }
        if place in takers or place.startswith("projection.rates"):
            continue
        for key in found[place]:
            tables = (f"{place}.{key}{shape}".lstrip(".") for shape in ("", ".NAME", ".[]"))
            closed = [table for table in tables if not offered.knows(table, "no_such_key", takers)]
            places += [table for table in closed[:1] if table not in places]
    # With `from`, any other key names a variable of the model.
    del found["projection.rates.NAME with file"]["from"]
    return found


def choices(place, key, takers):
    if place in takers:
        return []
    said = re.findall(
        r"'no such choice' will not do: it should be ('.*')",
        offered.refusal(place, {key: "no such choice"}, takers),
    )
    return [choice for text in said for choice in re.findall(r"'([\w-]+)'", text.split(". Or")[0])]


def record_interface(folder, scratch):
    for study in (folder / "studies").glob("*.toml"):
        content = tomllib.loads(study.read_text(encoding="utf-8"))
        if "simulation" in content and not (birds := study.with_name(content["data"]["file"])).exists():
            resight.simulate(study, birds)
    objects = offered.run_studies(folder / "studies", scratch)
    write(folder / "names.json", offered.names())
    write(folder / "members.json", {name: offered.members(each) for name, each in objects.items()})
    write(folder / "commands.json", offered.commands())
    write(folder / "settings.json", settings(offered.settings_takers(scratch / "histories.csv")))
    write(folder / "outputs.json", offered.outputs(scratch / "out"))
    if not (kept := folder / "saved" / "results").exists():
        kept.mkdir(parents=True)
        for pattern in KEPT_FILES:
            for path in (scratch / "out" / KEPT_STUDY).glob(pattern):
                shutil.copy(path, kept)


def record_saved(folder):
    listed, record = tomllib.loads((folder / "saved.toml").read_text(encoding="utf-8")), {}
    for name, entry in listed["saved"].items():
        path = folder / "saved" / name
        if not path.exists():
            birds = dict(listed["birds"][entry["birds"]])
            reading = birds.pop("read", {}) | {key: birds[key] for key in ("seasons", "ages") if key in birds}
            encounters = resight.read(resight.simulate(birds, seed=1), simulated=True, **reading)
            resight.fit(encounters, **entry["model"], chains=2, draws=50, seed=1, progress=False).save(path)
        record[name] = {"projected": offered.lambda_from(path, entry["rate"])}
        if entry.get("fit", True):
            record[name] |= offered.numbers(resight.load(path))
    write(folder / "saved.json", record)


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    print(f"Recording the resight in {Path(resight.__file__).parent}")
    with tempfile.TemporaryDirectory() as temporary, offered.quietly():
        if (release / "studies").is_dir():
            record_interface(release, Path(temporary))
        record_saved(release)
