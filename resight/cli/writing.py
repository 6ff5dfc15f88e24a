"""The files that `resight check` writes when asked."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimation.messages import InputError, plural
from resight.files.histories import require_format, write_histories
from resight.files.new_files import new_file, require_new
from resight.files.spreadsheet import write_csv
from resight.report.page.text import printable
from resight.results.check import Checked
from resight.study.starter import require_toml


@dataclass(frozen=True)
class Wanted:
    study: Path | None
    histories: list[Path] | None
    binary: bool
    set_aside: Path | None

    def require_possible(self, from_study: bool) -> None:
        require_new(path for path in (self.study, *(self.histories or ()), self.set_aside) if path)
        for path in self.histories or ():
            require_format(path)
        if self.binary and not self.histories:
            raise InputError("--binary applies to written histories. Add --write-histories FILE.")
        if self.study:
            require_toml(self.study)
            if from_study:
                raise InputError("This is a study file already. Give --write-study a data file to check.")

    def write(self, checked: Checked) -> None:
        if (encounters := checked.encounters) is None:
            if self.histories or self.set_aside:
                raise InputError("The study has no [data], so there is nothing to write. Add that section.")
            return
        for path in self.histories or ():
            keys, notices = write_histories(encounters.engine, path, None, self.binary)
            timing = {key: keys.pop(key) for key in ("start", "intervals") if key in keys}
            print(f"\nWrote the histories to {path}. These settings read them back:")
            for section, table in (("data", keys), ("occasions", timing)):
                print(f"[{section}]")
                for key, value in table.items():
                    print(printable(f"{key} = {_inline(value)}"))
            for notice in notices:
                print(f"Warning: {printable(notice.message)}", file=sys.stderr)
        if self.set_aside:
            with new_file(self.set_aside):
                write_csv(table := encounters.set_aside, self.set_aside)
            print(f"\nListed {plural(len(table), 'record')} set aside in {self.set_aside}.")
        if self.study:
            checked.write_study(self.study)
            print(f"\nWrote a starter study. Run it with: resight run {self.study} --out results")


def _inline(value: Any) -> str:
    """TOML on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_inline(key)} = {_inline(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
