"""What a check found."""

from resight.report.page.text import Block
from resight.results.check import Checked


def blocks(checked: Checked) -> list[Block]:
    return [*(checked.encounters.blocks() if checked.encounters else ()), *checked.findings]
