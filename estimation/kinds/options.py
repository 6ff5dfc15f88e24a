"""The tables of settings whose keys depend on the kinds of model."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, ConfigDict, TypeAdapter, ValidationError, model_validator

from estimation.design.options import DesignOptions
from estimation.kinds import KINDS
from estimation.options import Options
from estimation.simulation.options import Rules, SimulationOptions

if TYPE_CHECKING:
    from estimation.design.parameter import Parameter
    from estimation.kinds.kind import Kind


def _registered(name: object) -> object:
    if name not in list(KINDS):
        *others, last = map(repr, KINDS)
        raise ValueError(f"{str(name)[:60]!r} will not do: it should be {', '.join(others)} or {last}.")
    return name


KindName = Annotated[str, BeforeValidator(_registered)]


def every_kind() -> dict[str, type["Kind"]]:
    return {name: resolve_name(home) for name, home in KINDS.items()}


def _keys(kind: type["Kind"]) -> list[str]:
    return [*(parameter.key for parameter in kind.parameters), *kind.model_fields]


class ByParameter(Options):
    """A table that has, besides its fields, a key for each parameter of any kind."""

    model_config = ConfigDict(extra="allow")
    setting: ClassVar[Any] = str
    """The type of such a key's value."""

    @classmethod
    def allowed(cls) -> list[str]:
        keys = (parameter.key for kind in every_kind().values() for parameter in kind.parameters)
        fields = super().allowed()
        place = fields.index("p") + 1 if "p" in fields else 0
        return [*fields[:place], *dict.fromkeys(key for key in keys if key not in fields), *fields[place:]]

    @model_validator(mode="before")
    @classmethod
    def _known(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or set(values) <= set(cls.model_fields):
            return values
        allowed = cls.allowed()
        if unknown := [key for key in values if key not in allowed]:
            errors: Any = [{"type": "extra_forbidden", "loc": (k,), "input": values[k]} for k in unknown]
            raise ValidationError.from_exception_data(cls.__name__, errors)
        own = {key: values[key] for key in ByParameter.allowed() if key in values.keys() - cls.model_fields}
        return {**values, **TypeAdapter(dict[str, cls.setting | None]).validate_python(own)}  # type: ignore[name-defined]


class Structure(DesignOptions, ByParameter):
    """What the model is."""

    kind: KindName = "cjs"

    @classmethod
    def allowed(cls) -> list[str]:
        keys = (key for kind in every_kind().values() for key in kind.model_fields)
        added = [key for key in cls.model_fields if key not in Structure.model_fields]
        shared = (key for key in super().allowed() if key not in added)
        return list(dict.fromkeys(["kind", *shared, *keys, *added]))

    @model_validator(mode="after")
    def _suit_the_kind(self) -> Self:
        extra = self.model_extra or {}
        # Each key becomes a plain value, which can be tested and saved, even where it came as an array.
        for each in every_kind().values() if extra else ():
            if own := {key: extra[key] for key in each.model_fields if key in extra}:
                extra.update(each(**own).model_dump(exclude_unset=True))
        kind = self.as_kind()
        given = [*(key for key, value in extra.items() if value), *["p"] * (self.p != "~ 1")]
        for key in given:
            if key not in _keys(type(kind)):
                other = next(name for name, each in every_kind().items() if key in _keys(each))
                raise ValueError(
                    f'{key} belongs to another kind of model. Add kind = "{other}", or remove it.'
                )
        keys = [parameter.key for parameter in kind.parameters]
        for table in ("fixed", "priors"):
            if unknown := [name for name in getattr(self, table) if name not in keys]:
                raise ValueError(
                    f"{table} names {unknown[0]}, but this model's parameters are {', '.join(keys)}."
                )
        return self

    def as_kind(self) -> "Kind":
        """The kind of model, with the settings that are its own."""
        kind = resolve_name(KINDS[self.kind])
        return kind(**{key: value for key, value in self if key in kind.model_fields})

    def formulas(self) -> dict["Parameter", str]:
        return {each: getattr(self, each.key, None) or each.formula for each in self.as_kind().parameters}


class Truth(SimulationOptions, ByParameter):
    """A study's [simulation] table."""

    setting = Rules
