"""The life cycle: its diagram, its matrix, the rates that went in, and what is derived from them."""

from functools import partial

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe
from projection.rates.draws import Rates
from resight.report.growth import parts
from resight.report.page import style
from resight.report.page.sections import Figures
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection

MOST_DERIVED = 20
MOST_NAMED, MOST_ARROWS = 6, 120
_HALF_WIDTH, _HALF_HEIGHT = 0.3, 0.5
Point = tuple[float, float]


def sentences(projection: Projection) -> list[str]:
    """The derived quantities, and the time that each fitted rate covers."""
    baseline = projection.engine
    told = []
    for name, values in list(baseline.derived.items())[:MOST_DERIVED]:
        found = describe(values)
        text = "undefined in some or all draws" if np.isnan(found["mean"]) else _number(found["mean"])
        if found["lower"] < found["upper"]:
            text += f" (95% interval {_number(found['lower'])} to {_number(found['upper'])})"
        told.append(f"{name} is {text}")
    if (more := len(baseline.derived) - len(told)) > 0:
        told.append(f"{more} more are in the table derived")
    return [f"Derived from the rates: {'; '.join(told)}."] * bool(told) + coverage(baseline.rates)


def coverage(rates: Rates) -> list[str]:
    return [f"{name} covers {rate.covers}." for name, rate in rates.by_name.items() if rate.covers]


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def blocks(projection: Projection) -> list[Block]:
    life, tables = projection.engine.life, projection.tables()
    if not life.seasonal:
        cells = [(life.stages[j], life.stages[i], entry.text) for i, j, entry in life.cells]
        tables["matrix"] = pd.DataFrame(cells, columns=["from", "to", "Formula"])
    for name in {"rates", "derived"} & set(tables):
        tables[name] = tables[name].drop(columns="median")
    return parts.led(
        tables,
        matrix="The yearly matrix, entry by entry:",
        rates="The rates that went in:",
        derived="The quantities that are worked out from them:",
    )


def figures(projection: Projection) -> Figures:
    caption = "The stages, and what passes between them in a year."
    return {"life_cycle": (caption, partial(plot_life_cycle, projection))}


@style.styled
def plot_life_cycle(projection: Projection, ax: Axes | None = None) -> Axes:
    """The stages, and the birds that one bird of each gives to each stage a year later."""
    from matplotlib.patches import FancyArrowPatch, Rectangle
    from matplotlib.path import Path

    ax, life = style.axes(ax), projection.engine.life
    count, entries = len(life.stages), projection.tables()["entries"]
    named = count <= MOST_NAMED
    arrows = list(zip(life.cells, entries["value"][entries["matrix"] == "year"], strict=False))
    notes = ["An arrow is the number of birds at its head next year, for each bird at its tail now."]
    if len(arrows) > MOST_ARROWS:
        notes.append(f"The {MOST_ARROWS} largest of {len(arrows):,} are drawn.")
        arrows = sorted(arrows, key=lambda arrow: -arrow[1])[:MOST_ARROWS]
    heights = [-1.0, 1.0]
    for (target, source, entry), value in arrows:
        births = life.breeds(entry)
        colour, points = style.COLOURS[births], _curve(source, target, count)
        path = Path(points, [Path.MOVETO, *[Path.CURVE4] * 3])
        if straight := target == source + 1:
            path = Path(points[1:3])
        look = {"arrowstyle": "-|>", "mutation_scale": 12 if named else 6, "color": colour}
        ax.add_artist(FancyArrowPatch(path=path, linewidth=2 if births else 1, **look))  # type: ignore[arg-type]
        x, y = ((a + 3 * b + 3 * c + d) / 8 for a, b, c, d in zip(*points, strict=True))
        heights.append(y)
        if births:
            notes.append("Thick orange arrows include reproduction.")
        if named:
            box = None if straight else {"facecolor": "white", "linewidth": 0, "pad": 1}
            text = f"{value:#.3g}" if 0.01 <= value < 100 else f"{value:.2g}"
            size = 9 if count < 5 else 7
            ax.text(x, y + 0.22 * straight, text, ha="center", va="center", fontsize=size, bbox=box)
    for k, stage in enumerate(life.stages):
        corner = (k - _HALF_WIDTH, -_HALF_HEIGHT)
        ax.add_artist(Rectangle(corner, 2 * _HALF_WIDTH, 2 * _HALF_HEIGHT, fc="#DEECF5", ec=style.GREY))
        if named or k % -(-count // 20) == 0:
            label = style.wrapped(stage, (24, 22, 15, 11, 11, 9)[count - 1]) if named else str(k + 1)
            ax.text(k, 0, label, ha="center", va="center", fontsize=9 if count < 5 else 7)
    if not named:
        notes.append("Stages are numbered in the order of the matrix.")
    elif projection.uncertain or projection.engine.rates.vary:
        notes.append("Numbers are means.")
    if life.census:
        notes.append(f"Census: {style.shortened(life.census, 80)}.")
    low, high = min(heights) - 0.3, max(heights) + 0.3
    ax.set(xlim=(-0.5, count - 0.5), ylim=(low, high), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    style.make_room(ax, 40 * (high - low))
    return style.finish(
        ax,
        "The life cycle, from one census to the next",
        " ".join(dict.fromkeys(notes)),
        simulated=projection.simulated,
    )


def _curve(source: int, target: int, stages: int) -> list[Point]:
    """Four control points. The height grows with the span, so no two arrows have their middles in one place."""
    span = abs(target - source)
    if target == source + 1:
        start, end = source + _HALF_WIDTH, target - _HALF_WIDTH
        return [(start, 0), (start, 0), (end, 0), (end, 0)]
    if not span:
        low = -_HALF_HEIGHT - 0.7
        x = source
        return [(x + 0.09, -_HALF_HEIGHT), (x + 0.26, low), (x - 0.26, low), (x - 0.09, -_HALF_HEIGHT)]
    side = 1 if target < source else -1
    inset = side * 0.5 * (0.5 - span / stages) if side > 0 else -0.25
    start, end = source - inset, target + inset
    edge, top = side * _HALF_HEIGHT, side * (_HALF_HEIGHT + 0.75 * span * min(1, MOST_NAMED / stages))
    return [(start, edge), (start, top), (end, top), (end, edge)]
