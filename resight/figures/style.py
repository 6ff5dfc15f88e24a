"""The one style that all figures share."""

import functools
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes

from resight.output.display import printable

P = ParamSpec("P")
R = TypeVar("R")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#555555"
SIZE = (6.5, 4.0)
STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.hashsalt": "resight",
    # Labels come from users' files, where a dollar sign is a dollar sign.
    "text.parse_math": False,
}


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Draw in the shared style, and leave the user's own Matplotlib settings as they were."""

    @functools.wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return wrapper


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=SIZE, layout="constrained")
    return ax


def wrapped(label: object, width: int = 24) -> str:
    return textwrap.fill(printable(str(label)), width, max_lines=3, placeholder="…")


def shortened(label: str, width: int) -> str:
    """On one line, keeping both ends, since labels often differ only at the end."""
    label = printable(label)  # A control character would make an SVG unreadable.
    return label if len(label) <= width else f"{label[: width // 2]}…{label[-(width // 2) + 1 :]}"


def title(ax: Axes, text: str, *, simulated: bool) -> None:
    ax.set_title(wrapped(text + (" (simulated data)" if simulated else ""), 64))


def footnote(ax: Axes, text: str) -> None:
    """Small print under the x axis's label."""
    ax.annotate(
        textwrap.fill(printable(text), 95),
        xy=(0, 0),
        xycoords=("axes fraction", ax.xaxis.label),
        xytext=(0, -6),
        textcoords="offset points",
        va="top",
        fontsize=8,
        color=GREY,
    )


def legend(ax: Axes) -> None:
    """A legend beside the axes, where it can hide no data."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
