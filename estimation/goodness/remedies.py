"""Lines of a study file that would mend a model."""

from collections.abc import Iterable

from estimation.messages import as_key, quoted
from estimation.model.model import Model


def line_with(model: Model, parameter: str, term: str) -> str:
    """The formula of "phi" or "p" with one more term, and where it goes."""
    own = model.formulas[parameter].strip().removeprefix("~").strip()
    formula = term if own in ("1", *term.split(" * ")) else f"{own} + {term}"
    return f"{parameter} = {quoted('~ ' + formula)} under [model]"


def in_formulas(model: Model, column: str) -> str:
    name = next((known for known, own in model.variables.columns.items() if own == column), column)
    return name if name.isidentifier() else f"`{name}`"


def selection(column: str, values: Iterable[str]) -> str:
    return f"{{ {as_key(column)} = [{', '.join(map(quoted, values))}] }}"
