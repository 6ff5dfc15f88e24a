"""Runs many studies, and gathers their lambdas in one table."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation import jobs
from estimation.messages import InputError
from estimation.progress import showing
from resight.analyses.executors import Where, executing
from resight.analyses.run.study import run_study
from resight.files.folder import check_table_target, write_table
from resight.study.schema import open_study

_LAMBDA = ["mean", "median", "lower", "upper", "p_decline"]
COLUMNS = ["study", "title", *_LAMBDA, "simulated", "warnings", "error", "note"]


def run_many(
    studies: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    seed: int | None = None,
    executor: Where = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run each study file into its own folder under `out`, and write and return the table lambdas.csv.

    A study that fails has its `error` in the table, and the others go on. `executor` is as for `run`; its
    workers must see the files at the same paths.
    """
    paths, folder = [Path(study).resolve() for study in studies], Path(out).resolve()
    target = folder / "lambdas.csv"
    check_table_target(target, COLUMNS)
    todo = {
        name: jobs.Job((path, folder / name, seed)) for name, path in zip(_names(paths), paths, strict=True)
    }
    earlier = _earlier_rows(target)

    def table_of(outcomes: Mapping[str, jobs.Outcome]) -> pd.DataFrame:
        rows = earlier | {name: _row(found) for name, found in outcomes.items()}
        listed = [rows.get(name, {"error": "not finished"}) | {"study": name} for name in todo]
        return pd.DataFrame(listed, columns=COLUMNS).astype({"warnings": "Int64"})

    # One at a time on this machine, since each study uses all of its cores. The table keeps in step with
    # the folders, in case the batch is stopped.
    with showing(progress), executing(executor):
        outcomes = jobs.run_jobs(
            _one, todo, "Running studies", 1, finished=lambda done: write_table(table_of(done), target)
        )
    write_table(table := table_of(outcomes), target)
    return table


def _row(found: jobs.Outcome) -> dict[str, Any]:
    return {"error": found} if isinstance(found, str) else json.loads(found["row"].item())


def _earlier_rows(path: Path) -> dict[str, dict[Any, Any]]:
    try:
        table = pd.read_csv(path, dtype={"study": str, "title": str, "warnings": "Int64"})
    except (OSError, ValueError):
        return {}
    return {row["study"]: row for row in table.to_dict("records")}


def _names(paths: list[Path]) -> list[str]:
    """After each file, or after its folder if it is a study.toml."""
    names = [path.parent.name if path.stem == "study" else path.name.removesuffix(".toml") for path in paths]
    for name, count in Counter(name.casefold() for name in names).items():
        if count > 1 or not name.strip("."):
            raise InputError(
                f'Each study needs a name of its own for its folder, and "{name}" is not. Rename it.'
            )
    return names


def _one(path: Path, out: Path, seed: int | None) -> jobs.Outcome:
    try:
        summary = run_study(open_study(path), out, seed).summary()
    except InputError:
        raise
    except Exception as error:  # Even a fault of ours must not cost the other studies.
        return f"{type(error).__name__}: {error}"
    growth = summary.get("lambda", {})
    row = {key: growth.get(key) for key in _LAMBDA} | {key: summary[key] for key in ("title", "simulated")}
    causes = sum(notice["level"] in ("serious", "slight") for notice in summary["notices"])
    return {"row": np.array(json.dumps(row | {"warnings": causes, "note": growth.get("caveat")}))}
