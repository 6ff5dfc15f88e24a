"""Describes, in plain JSON, what the `resight` that is imported offers. It uses the public interface alone.

record.py keeps these descriptions for a release, and test_releases.py makes them again for today's product.
"""

import inspect
import json
import shutil
import warnings
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from unittest import mock

import pandas as pd
import typer
import xarray as xr
from matplotlib.figure import Figure

import resight
from resight.cli import main

# The other classes are only returned: their constructors take internal objects.
CONSTRUCTED = ("Model", "Comparison", "Plan")
# No setting can have this value, so a call that is given it stops at its check.
JUNK = object()
NAME = "NAME"


@contextmanager
def quietly():
    with warnings.catch_warnings(action="ignore", category=resight.ResightWarning):
        yield


def blank_figures():
    """Rendering would take most of the time, and only the files' names are pinned."""
    save = Figure.savefig
    return mock.patch.object(Figure, "savefig", lambda _, *to, **how: save(Figure((0.1, 0.1)), *to, **how))


def command(*arguments):
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()), quietly():
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    assert not status, arguments


def arguments(function):
    """Each as "kind name", with " = default" if it has one."""
    return [
        f"{each.kind.name.lower()} {each.name}" + f" = {each.default!r}" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def names():
    found = {name: getattr(resight, name) for name in resight.__all__}
    return {
        name: [f"is {base.__name__}" for base in value.__mro__[1:] if base.__module__ == "builtins"]
        if inspect.isclass(value) and name not in CONSTRUCTED
        else arguments(value)
        for name, value in found.items()
    }


def members(value):
    """A method's arguments; for an attribute, None."""
    shown = ("_repr_html_",)
    public = [name for name in dir(value) if (name[0] != "_" or name in shown) and not hasattr(tuple, name)]
    found = {name: getattr(value, name) for name in public}
    return {name: arguments(each) if inspect.ismethod(each) else None for name, each in found.items()}


def commands():
    """Each command's arguments and flags, in the form of `arguments`. The program's own are under ""."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as started:
        main([])
    program = typer.main.get_command(started.call_args.args[0])

    def described(each):
        takes = (
            "many" if each.nargs < 0 or each.multiple else "none" if getattr(each, "is_flag", 0) else "one"
        )
        default = f" = {each.default!r}" * (not each.required)
        if each.param_type_name == "argument":
            return [f"positional {takes}{default}"]
        return [f"keyword_only {flag} {takes}{default}" for flag in (*each.opts, *each.secondary_opts)]

    return {
        name: [text for each in found.params for text in described(each)]
        for name, found in {"": program, **program.commands}.items()
    }


def study_with(table, keys):
    """A study that has these keys in a table such as "projection.rates.NAME" or "projection.solve.[]"."""
    table, _, beside = table.partition(" with ")
    content = ({beside: "draws.csv"} if beside else {}) | keys
    for step in reversed(table.split(".") if table else []):
        content = [content] if step == "[]" else {step: content}
    if table.startswith("projection.rates"):  # Rates are checked only once the rest is in order.
        content["projection"]["matrix"] = [[NAME]]
    return content


def settings_takers(birds):
    """For each function with **options, a call that passes it some. `birds` is a file of histories."""
    with quietly():
        encounters = resight.read(birds)
        model = resight.Model(encounters)
    return {
        "read()": lambda keys: resight.read(birds, **keys),
        "check()": lambda keys: resight.check(birds, **keys),
        "Model()": lambda keys: resight.Model(encounters, **keys),
        "Model.fit()": lambda keys: model.fit(**{"chains": JUNK} | keys),
        "fit()": lambda keys: resight.fit(encounters, **{"chains": JUNK} | keys),
        "rolling()": lambda keys: resight.rolling(encounters, **{"chains": JUNK} | keys),
        "project()": lambda keys: resight.project(**{"rates": {}} | keys),
    }


def refusal(place, keys, takers):
    """What is said against these keys, in a table of a study or as a function's options."""
    try:
        with quietly():
            takers[place](keys) if place in takers else resight.run(study_with(place, keys), progress=False)
    except resight.InputError as error:
        return str(error)
    return ""


def knows(place, key, takers):
    with suppress(TypeError, AttributeError):  # A function's own argument may trip over the junk.
        return "key is not known" not in refusal(place, {key: JUNK}, takers)
    return True


def run_studies(studies, scratch):
    """Does all that writes a file, in a copy of the folder `studies`. Gives an object of each returned type."""
    shutil.copytree(studies, scratch, dirs_exist_ok=True)
    with chdir(scratch), quietly(), blank_figures():
        results = {
            path.stem: resight.run(path, Path("out", path.stem), progress=False)
            for path in sorted(Path().glob("*.toml"))
        }
        resight.run_many(["tuned.toml"], "out/many", progress=False)
        shutil.rmtree("out/many/tuned")
        for name in ("log", "histories"):
            resight.simulate(f"{name}.toml", f"out/simulated_{name}.csv")
        command("check", "log.toml", "--write-histories", "out/histories.csv")
        command("check", "over-summering.toml", "--write-set-aside", "out/set_aside.csv")
        plan = resight.plan("log.toml", "out/plan.csv", progress=False)
        fit = results["histories"].fit
        return {
            "Results": results["histories"],
            "Encounters": fit.encounters,
            "Model": resight.Model(fit.encounters),
            "Fit": fit,
            "Fit.notices[0]": fit.notices[0],
            "Goodness": fit.goodness,
            "Comparison": results["histories"].comparisons["ml"],
            "Rolling": results["log"].rolling,
            "Projection": results["tuned"].projection,
            "Projection.tuning": results["tuned"].projection.tuning,
            "Plan": plan,
            "check()": resight.check("log.csv"),
        }


def outputs(folder):
    """For each file: a table's columns, the keys of summary.json, or the variables of a netCDF file."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): _contents(path) for path in files}


def _contents(path):
    if path.suffix == ".csv":
        return list(pd.read_csv(path, nrows=0))
    if path.suffix == ".json":
        # What lies under `study` is the user's own.
        return sorted(_paths(json.loads(path.read_text(encoding="utf-8")) | {"study": None}))
    if path.suffix == ".nc":
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            # The other groups are for `load`, and the saved fits pin them.
            draws = tree.children.get("posterior", tree)
            return sorted(f"{name}({', '.join(each.dims)})" for name, each in draws.data_vars.items())
    return []


def _paths(table, start=""):
    for key, value in table.items():
        yield start + key
        if isinstance(value, dict):
            yield from _paths(value, f"{start}{key}/")


def lambda_from(path, rate):
    """From a rate in a saved file."""
    with quietly():
        growth = resight.project({"S": rate | {"file": str(path)}}, matrix=[["S + 0.3"]], seed=1).summary()
    return {
        name: [growth[name][key] for key in ("mean", "lower", "upper")]
        for name in ("lambda", "lambda_stochastic")
        if name in growth
    }


def numbers(fit):
    """A fit's summary, and its tables by column. Of words, only the labels of the estimates are held."""
    with quietly():
        tables, goodness = fit.tables(), fit.goodness.summary() if fit.goodness else {}
    found = {
        name: (table if name in ("estimates", "coefficients") else table.select_dtypes("number"))
        for name, table in tables.items()
        if name != "set_aside"
    }
    found = {name: json.loads(table.to_json(double_precision=15)) for name, table in found.items()}
    return {
        "summary": fit.summary(),
        "goodness summary": {key: value for key, value in goodness.items() if not isinstance(value, str)},
        **{name: {key: list(rows.values()) for key, rows in table.items()} for name, table in found.items()},
    }
