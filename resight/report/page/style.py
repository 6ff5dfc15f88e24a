"""The one style that all figures share. Matplotlib is imported only once one is drawn."""

import functools
import textwrap
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from resight.report.page.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

P = ParamSpec("P")
R = TypeVar("R")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#555555"
# Marks a figure as ours to resize. A user's own figure keeps its size.
OURS = "resight"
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
        import matplotlib as mpl

        # rc_context would also undo Jupyter's switch to showing figures, which the first figure triggers.
        before = {key: mpl.rcParams[key] for key in STYLE}
        mpl.rcParams.update(STYLE)
        try:
            return draw(*args, **kwargs)
        finally:
            mpl.rcParams.update(before)

    return wrapper


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=SIZE, layout="constrained")
        ax.figure.set_gid(OURS)
    return ax


def _ours(ax: Axes) -> Any:
    return ax.figure if ax.figure.get_gid() == OURS else None


def ticks(most: int, *, integer: bool = True, **options: Any) -> Any:
    """A locator of at most this many steps, between round numbers."""
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(most, integer=integer, **{"steps": [1, 2, 5, 10]} | options)


def year_axis(ax: Axes, label: str, most: int = 7) -> None:
    ax.xaxis.set_major_locator(ticks(most))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_xlabel(label)


def make_room(ax: Axes, points: float) -> None:
    """Make a figure of ours tall enough for axes of this height, with their title and small print."""
    if figure := _ours(ax):
        figure.set_figheight(max(figure.get_figheight(), points / 72 + 1.6))


def rows(ax: Axes, labels: Iterable[object]) -> None:
    """Label a row for each of 0, 1, 2 and so on, from the top down."""
    texts = [wrapped(label, 28, 2) for label in labels]
    ax.set_yticks(range(len(texts)), texts, fontsize=9 if len(texts) < 13 else 8)
    ax.set_ylim(max(len(texts), 1) - 0.4, -0.6)
    if len(texts) < 6 and (figure := _ours(ax)):
        figure.set_figheight(2.8)
    make_room(ax, len(texts) * (24 if any("\n" in text for text in texts) else 13))


def wrapped(label: object, width: int = 22, lines: int = 3) -> str:
    """On a few lines, losing its middle if it must."""
    text = printable(str(label))
    room = min(len(text), width * lines)
    while len(parts := textwrap.wrap(shortened(text, room), width)) > lines:
        room -= 1
    return "\n".join(parts)


def shortened(label: str, width: int) -> str:
    """On one line, keeping both ends, since labels often differ only at the end."""
    label = printable(label)  # A control character would make an SVG unreadable.
    return label if len(label) <= width else f"{label[: width // 2]}…{label[-(width // 2) + 1 :]}"


def _share(ax: Axes) -> float:
    """The width that these axes and their labels have, against that of a figure of ours."""
    place = ax.get_subplotspec()
    columns = len(place.colspan) / place.get_gridspec().ncols if place else ax.get_position().width
    return ax.figure.bbox.width / ax.figure.dpi * columns / SIZE[0]


def finish(ax: Axes, title: str, note: str, *, simulated: bool) -> Axes:
    """The title, which starts where the labels of any `rows` end, and the small print."""
    labels = getattr(ax.yaxis.get_major_formatter(), "func", None) and ax.get_yticklabels()
    taken = max((len(line) for label in labels or () for line in label.get_text().split("\n")), default=0)
    width = max(int(64 * _share(ax)) - taken, 20)
    ax.set_title(textwrap.fill(printable(title) + " (simulated data)" * simulated, width))
    if not note:
        return ax
    # Under the x axis's label. In a figure of ours it starts at the edge, clear of long labels.
    ours = bool(_ours(ax))
    ax.annotate(
        textwrap.fill(printable(note), 98 if ours else max(int(85 * _share(ax)), 30)),
        xy=(0.015 * ours, 0),
        xycoords=("figure fraction" if ours else "axes fraction", ax.xaxis.label),
        annotation_clip=False,
        xytext=(0, -6),
        textcoords="offset points",
        va="top",
        fontsize=8,
        color=GREY,
    )
    return ax


def legend(ax: Axes) -> None:
    """A legend beside the axes, where it can hide no data."""
    texts = ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0).get_texts()
    make_room(ax, sum(11 * text.get_text().count("\n") + 15 for text in texts))
