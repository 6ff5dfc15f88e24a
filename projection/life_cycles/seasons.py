"""A year as a product of seasonal, possibly rectangular, matrices (Caswell 2001, chapter 13)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from projection.life_cycles.expressions import Expression
from projection.messages import ProjectionError, at

MAX_STAGES, MAX_SEASONS, MAX_TERMS = 60, 24, 20_000
Grid = Sequence[Sequence[str | float]]
ZERO = Expression.parse(0)


class Season(NamedTuple):
    """One step of the year. `stages` names its rows: the stages at the step's end."""

    name: str
    matrix: Grid
    stages: Sequence[str] | None = None


class Cell(NamedTuple):
    """An entry of a seasonal matrix. `node` is the name that its value goes by, which no rate can have."""

    season: str
    source: str
    target: str
    node: str
    address: str
    row: int
    column: int


def address(sources: Sequence[str], targets: Sequence[str], i: int, j: int, text: str) -> str:
    shown = text if len(text) <= 70 else text[:69] + "…"
    return f'matrix row {i + 1}, column {j + 1} (from {sources[j]} to {targets[i]}), "{shown}"'


def multiply(
    seasons: Sequence[Season], stages: Sequence[str]
) -> tuple[list[list[Expression]], dict[str, Expression], list[Cell]]:
    """The entries of M_k ... M_2 M_1, the intermediate values that they use, and the seasons' own entries."""
    if len(seasons) > MAX_SEASONS or len({season.name for season in seasons}) < len(seasons):
        raise ProjectionError(f"give at most {MAX_SEASONS} seasonal matrices, each with a name of its own.")
    nodes: dict[str, Expression] = {}
    cells: list[Cell] = []
    product: list[list[str]] = []
    sources = stages
    for k, season in enumerate(seasons):
        with at(f'season "{season.name}"'):
            targets = _targets(season, sources, stages if k == len(seasons) - 1 else None)
            names = [["" for _ in sources] for _ in targets]
            for i, row in enumerate(season.matrix):
                for j, text in enumerate(row):
                    place = address(sources, targets, i, j, str(text))
                    with at(place):
                        entry = Expression.parse(text)
                    if entry.steps != ZERO.steps:
                        names[i][j] = node = f"season {k} {i} {j}"
                        nodes[node] = entry
                        where = f'season "{season.name}", {place}'
                        cells.append(Cell(season.name, sources[j], targets[i], node, where, i, j))
        product = _times(names, product, nodes) if k else names
        sources = targets
    entries = [[Expression(nodes[x].text, (("rate", x),)) if x else ZERO for x in row] for row in product]
    return entries, nodes, cells


def _targets(season: Season, sources: Sequence[str], census: Sequence[str] | None) -> Sequence[str]:
    rows = len(season.matrix)
    if not 1 <= rows <= MAX_STAGES or any(len(row) != len(sources) for row in season.matrix):
        raise ProjectionError(
            f"it starts with {len(sources)} stages, so its matrix needs 1 to {MAX_STAGES} rows of "
            f"{len(sources)} entries. List the seasons in the order in which they follow the census."
        )
    if census is not None and (rows != len(census) or tuple(season.stages or census) != tuple(census)):
        raise ProjectionError(
            f"it ends at the census, so give it a row for each of {', '.join(census)}, in that order."
        )
    same = sources if rows == len(sources) else [f"stage {i + 1}" for i in range(rows)]
    targets = census or season.stages or same
    if len(targets) != rows or len(set(targets)) != rows:
        raise ProjectionError(f"its matrix has {rows} rows. Name each of them once in stages.")
    return targets


def _times(left: list[list[str]], right: list[list[str]], nodes: dict[str, Expression]) -> list[list[str]]:
    result = [["" for _ in right[0]] for _ in left]
    size = sum(len(node.steps) for node in nodes.values()) // 4
    for i, row in enumerate(left):
        for j in range(len(right[0])):
            pairs = [(a, right[k][j]) for k, a in enumerate(row) if a and right[k][j]]
            if (size := size + len(pairs)) > MAX_TERMS:
                raise ProjectionError(
                    f"the product of the seasons has over {MAX_TERMS:,} terms. Use fewer seasons or stages."
                )
            steps: list[tuple[str, Any]] = []
            for a, b in pairs:
                steps += [("rate", a), ("rate", b), ("apply", "*"), *[("apply", "+")] * bool(steps)]
            if steps:
                text = " + ".join(f"{_factor(nodes[a])} * {_factor(nodes[b])}" for a, b in pairs)
                result[i][j] = node = f"product {len(nodes)}"
                nodes[node] = Expression(text if len(text) <= 500 else text[:499] + "…", tuple(steps))
    return result


def _factor(expression: Expression) -> str:
    return f"({expression.text})" if {"+", "-"} & set(expression.text) else expression.text
