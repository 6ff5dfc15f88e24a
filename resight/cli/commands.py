"""The commands. Each imports what it needs when it runs, so that the others start quickly."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import resight
from estimation.messages import InputError, plural
from resight.cli import flags
from resight.triage import Triage

if TYPE_CHECKING:
    from resight.results.shown import Shown
    from resight.study.schema import Study

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

Out = Annotated[
    Path,
    typer.Option(
        "--out",
        metavar="DIR",
        help="The folder for the results. Earlier ones there are replaced.",
        show_default=False,
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Makes the run repeatable.", show_default=False)]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
]
MoreFiles = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="More data files, to read as one with it.", show_default=False),
]
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)]


def _version(asked: bool) -> None:
    if asked:
        print(f"resight {resight.__version__}")
        raise typer.Exit


@app.callback()
def _resight(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """From sightings of marked birds to seasonal survival and the population growth rate.

    To start: `resight example knots knots`, then `resight run knots/study.toml --out knots/results`.
    """


def _show(result: "Shown", whole_list: str | None = None) -> None:
    """`whole_list` says where to find every warning. Without it, they are all shown here."""
    from resight.report import doubts
    from resight.report.page.text import as_text

    print(as_text(result.blocks()), flush=True)
    triage = Triage(result.notices)
    for paragraph in doubts.in_brief(triage, whole_list) if whole_list else doubts.in_full(triage):
        print(f"\n{as_text([paragraph])}", file=sys.stderr)


def _run(study: "Study", out: Path, seed: int | None) -> None:
    from resight.analyses.run.study import run_study

    replaced = ", in place of the earlier ones" * (out / "summary.json").exists()
    _show(run_study(study, out, seed), "The report has them all.")
    print(f"\nThe results are in {out}{replaced}. Start with {out / 'report.html'}.")


@app.command()
def run(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY.toml...", help="One or more study files.")],
    out: Out,
    seed: Seed = None,
    scheduler: Scheduler = None,
) -> None:
    """Run everything that a study file declares: a fit, a projection, or both.

    Several studies each get a folder under DIR, and one table of their lambdas. A failure does not stop the others.
    """
    from resight.analyses.executors import executing
    from resight.report.page.text import as_text
    from resight.study.schema import open_study

    if len(studies) == 1:
        study = open_study(studies[0])
        with executing(scheduler):
            return _run(study, out, seed)
    table = resight.run_many(studies, out, seed=seed, executor=scheduler)
    shown = table[["study", "mean", "lower", "upper", "p_decline", "simulated", "warnings"]]
    print(
        as_text(["Lambda, which rests on apparent survival:", shown, f"The table is {out / 'lambdas.csv'}."])
    )
    if len(failed := table.dropna(subset="error")):
        raise InputError(
            "\n".join(
                f"{name} failed: {why}" for name, why in zip(failed["study"], failed["error"], strict=True)
            )
        )


@app.command()
def plan(
    study: StudyFile,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="A CSV file for the table.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Simulated studies of each design (50).")
    ] = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
) -> None:
    """Find how precise survival and lambda would be, by simulating and fitting a study many times.

    The truth is the study's [simulation]. Each of [planning.designs] changes it: more birds, years or sightings.
    """
    with warnings.catch_warnings(action="ignore", category=resight.ResightWarning):
        _show(resight.plan(study, out, replicates=replicates, seed=seed, executor=scheduler))


@app.command()
@flags.taking(*flags.MODEL, *flags.READING)
def fit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Histories or a dated log. To join by a mark, see --resightings."
        ),
    ],
    out: Out,
    more: MoreFiles = None,
    seed: Seed = None,
    **given: Any,
) -> None:
    """Estimate survival from a data file, with no study file.

    Formulas can use tsm (time since marking), time, year, trend, cohort, season, previous (in p),
    and any column of the file.
    """
    from resight.study.schema import open_study

    content = flags.study_from_flags([file, *(more or ())], given)
    _run(open_study(content, f"the options for {file.name}"), out, seed)


@app.command()
@flags.taking(*flags.READING, *flags.WRITING)
def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE-or-STUDY", help="A data file, or a .toml study file.")
    ],
    more: MoreFiles = None,
    all_warnings: Annotated[
        bool,
        typer.Option("--all-warnings", help="Show every warning, with its code, and not just the gravest."),
    ] = False,
    **given: Any,
) -> None:
    """Show what is read from a data file or a study, and any doubts about it. Nothing is fitted."""
    from resight.analyses.check import check_study, is_study
    from resight.cli.writing import Wanted
    from resight.study.schema import open_study

    files = [file, *(more or ())]
    if more and (study := next(filter(is_study, files), None)):
        raise InputError(f"{study} is a study file, which names its own data. Check it alone.")
    content = flags.study_from_flags(files, given)
    if is_study(file) and content != flags.study_from_flags(files, {}):
        raise InputError(f"{file} is a study file, which has its own settings. Put these options in it.")
    wanted = Wanted(*(given[flag.name] for flag in flags.WRITING))
    wanted.require_possible(is_study(file))
    checked = check_study(open_study(file if is_study(file) else content, f"the options for {file.name}"))
    _show(checked, None if all_warnings else "Add --all-warnings to see them.")
    wanted.write(checked)


@app.command()
def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A bundled study, such as knots.")
    ] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to copy it.")] = None,
) -> None:
    """List the bundled studies, or copy one into a folder."""
    if name is None:
        known = resight.examples()
        print("\n".join(f"{each:{max(map(len, known))}}  {title}" for each, title in known.items()))
        return
    study = resight.example(name, folder or Path(name))
    print(
        f"Copied {resight.examples()[name]}.\nRun it with: resight run {study} --out {study.parent / 'results'}"
    )


@app.command()
def simulate(
    study: StudyFile,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The CSV file to write.")],
    seed: Seed = None,
) -> None:
    """Write a dated log or encounter histories from the true rates in a study's [simulation]."""
    table = resight.simulate(study, out, seed=seed)
    print(
        f"Wrote {plural(len(table), 'row')} of SIMULATED data on {plural(table['ring'].nunique(), 'bird')} to {out}."
    )
