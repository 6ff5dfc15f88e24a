"""Checks a table of settings against its schema, and says what is wrong in the user's terms."""

import secrets
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from estimation.messages import InputError, listing, suggestion
from estimation.options import Options

M = TypeVar("M", bound=BaseModel)


def validate(schema: type[M], values: Mapping[str, Any], place: str) -> M:
    """`values` as a `schema`. `place` opens any message: a file's name, or the function called."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        problems: dict[tuple[str, ...], list[str]] = {}
        # A misspelt key is also a missing one, and the misspelling is the more useful to hear first.
        for item in sorted(error.errors(), key=lambda item: item["type"] != "extra_forbidden"):
            path, problem = _explain(schema, values, item)
            if problem not in problems.setdefault(path, []):
                problems[path].append(problem)
        lines = [
            ", ".join(filter(None, [place, _address(path)])) + ": " + " Or: ".join(found)
            for path, found in list(problems.items())[:5]
        ]
        raise InputError("\n".join(lines)) from None


def _address(path: tuple[str, ...]) -> str:
    return f"{path[-1]} under [{'.'.join(path[:-1])}]" if len(path) > 1 else "".join(path)


def _explain(schema: type[BaseModel], values: Any, item: Any) -> tuple[tuple[str, ...], str]:
    path: list[str] = []
    owner = schema
    # pydantic's location mixes the user's keys with the names of a union's members.
    for key in item["loc"]:
        if isinstance(values, Mapping) and key in values:
            values = values[key]
            path.append(str(key))
            field = _fields(schema).get(key)
            owner, schema = schema, (_nested(field.annotation) if field else None) or schema
        elif isinstance(values, list | tuple) and key in range(len(values)):
            values = values[key]
    if item["type"] == "extra_forbidden":
        allowed = owner.allowed() if issubclass(owner, Options) else list(_fields(owner))
        hint = suggestion(str(item["loc"][-1]), allowed)
        return tuple(path), f"this key is not known.{hint} The allowed keys are {listing(allowed, 40)}."
    if item["type"] == "missing" and isinstance(item["loc"][-1], str):
        return (*path, item["loc"][-1]), "this key is needed. Add it."
    if item["type"] == "value_error":
        return tuple(path), str(item["ctx"]["error"])
    wanted = item["msg"].replace("Input should", "it should").replace("a valid ", "a ")
    wanted = wanted.replace("dictionary", "table").replace("tuple", "list").split(" or instance of")[0]
    return tuple(path), f"{str(item['input'])[:60]!r} will not do: {wanted[0].lower()}{wanted[1:]}."


def _fields(schema: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in schema.model_fields.items()}


def _nested(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_nested, typing.get_args(annotation))), None)


def settle_seed(seed: int | None) -> int:
    """The seed given, or a fresh one to record, so that every run can be repeated."""
    if seed is None:
        return secrets.randbits(31)
    if not isinstance(seed, Integral) or isinstance(seed, bool) or not 0 <= int(seed) < 2**63:
        raise InputError(f"seed = {seed!r} will not do. Give a whole number, 0 or more.")
    return int(seed)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Open the message of any input error with its place, such as 'study.toml, [model]'."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
