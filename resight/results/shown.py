"""The one place where a result reaches the report, for its text and its HTML."""

from importlib import import_module
from typing import Any, ClassVar

import pandas as pd

from resight.triage import Triage


class Shown:
    """A result that reads well when printed, and in Jupyter."""

    topic: ClassVar[str]
    """The module of `resight.report` whose `headline` and `blocks` tell of it."""
    notices: tuple[tuple[str, str], ...]

    @property
    def warnings(self) -> list[str]:
        """Every reason to read this result with care, the gravest first."""
        return [message for _, message in Triage(self.notices).warnings()]

    def headline(self) -> list[str]:
        """The result in a few plain sentences, where its topic has them."""
        return report(self.topic).headline(self)

    def blocks(self) -> list[str | pd.DataFrame]:
        """The result as paragraphs and tables, without its warnings."""
        return report(self.topic).blocks(self)

    def __repr__(self) -> str:
        doubts = report("doubts").in_brief(Triage(self.notices), "This result's warnings has them all.")
        return report("page.text").as_text([*self.blocks(), *doubts])

    def _repr_html_(self) -> str:
        return report("page.text").as_html(self.blocks()) + report("doubts").for_notebook(
            Triage(self.notices)
        )


def report(topic: str) -> Any:
    return import_module(f"resight.report.{topic}")
