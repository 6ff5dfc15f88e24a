"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import io
import sys

from estimation.messages import InputError
from estimation.progress import showing
from resight.cli.commands import app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console in a legacy code page must not fail a run.
    try:
        with showing(True):
            app(arguments, prog_name="resight")
    except InputError as error:
        from resight.report.page.text import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
