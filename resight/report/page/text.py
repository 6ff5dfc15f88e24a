"""Tables and paragraphs as plain text for a terminal, or as HTML for Jupyter and the report."""

import re
import textwrap
from collections.abc import Iterable
from html import escape
from typing import TypeAlias

import pandas as pd

Block: TypeAlias = str | pd.DataFrame


def printable(text: str) -> str:
    """Without the control characters by which a label could drive a terminal or reverse the text."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", "\ufffd", text)


def cell(value: object) -> str:
    if isinstance(value, float):
        if value != value:
            return ""
        size = abs(value)
        return (
            f"{value:,.1f}"
            if 1e3 <= size < 1e9
            else f"{value:z.3f}"
            if size == 0 or 0.01 <= size < 1e3
            else f"{value:.2g}"
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:,}" if isinstance(value, int) and value > 9999 else str(value)


def _texts(table: pd.DataFrame, most: int) -> tuple[list[str], list[list[str]], list[bool], str]:
    """The header, the rows, which columns are numbers, and a line about any rows left out."""
    table = table.reset_index() if table.index.name else table
    rows = [[cell(value) for value in row] for row in table.head(most).astype(object).to_numpy()]
    numeric = [pd.api.types.is_numeric_dtype(kind) and kind != "bool" for kind in table.dtypes]
    used = [k for k in range(table.shape[1]) if any(row[k] for row in rows) or not rows]
    more = f"… and {len(table) - most:,} more rows" if len(table) > most else ""
    header = [str(table.columns[k]) for k in used]
    return header, [[row[k] for k in used] for row in rows], [numeric[k] for k in used], more


def table_text(table: pd.DataFrame, most: int = 40) -> str:
    header, rows, numeric, more = _texts(table, most)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [
        "  ".join(
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in [header, *rows]
    ]
    return "\n".join([*lines, more]).rstrip()


def table_html(table: pd.DataFrame, most: int = 60) -> str:
    header, rows, numeric, more = _texts(table, most)

    def line(tag: str, cells: list[str]) -> str:
        aligned = (f'<{tag} style="text-align:{"right" if right else "left"}">' for right in numeric)
        return (
            "<tr>"
            + "".join(f"{a}{escape(printable(text))}</{tag}>" for a, text in zip(aligned, cells, strict=True))
            + "</tr>"
        )

    body = "\n".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>" + (
        more and f"<p>{more}</p>"
    )


def as_text(blocks: Iterable[Block]) -> str:
    parts = [
        textwrap.fill(b, 100, break_on_hyphens=False) if isinstance(b, str) else f"\n{table_text(b)}\n"
        for b in blocks
    ]
    return printable("\n".join(parts).strip("\n")).replace("\n\n\n", "\n\n")


def as_html(blocks: Iterable[Block]) -> str:
    parts = (f"<p>{escape(b)}</p>" if isinstance(b, str) else table_html(b) for b in blocks)
    # The class stops Jupyter from reading a label's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
