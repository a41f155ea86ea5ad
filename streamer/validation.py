"""Turn what a user wrote (a config, a request) into typed values, or say what is wrong with it."""

import difflib
import re
from typing import Any, TypeVar

import msgspec
import msgspec.inspect

from streamer.errors import InputError

Shape = TypeVar("Shape")


class Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A record that refuses unknown keys: a mistyped one must not pass for a default."""


def convert(data: object, shape: type[Shape], source: str) -> Shape:
    try:
        return msgspec.convert(data, shape)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
        place = place.strip(".`")
        raise InputError(f"{source}: {_explain(problem, place, _type_at(shape, place))}") from None


def _type_at(shape: type, place: str) -> Any:
    found: Any = msgspec.inspect.type_info(shape)
    for step in re.findall(r"\[.*?\]|[^.\[]+", place):
        if step.startswith("["):
            found = getattr(found, "item_type", None) or getattr(found, "value_type", None)
        else:
            found = next((field.type for field in getattr(found, "fields", ()) if field.encode_name == step), None)
        if isinstance(found, msgspec.inspect.UnionType):
            found = found.types[0]
    return found


def _explain(problem: str, place: str, expected: Any) -> str:
    inside = f" in {place}" if place else ""
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        keys = [field.encode_name for field in getattr(expected, "fields", ())]
        close = difflib.get_close_matches(unknown[1].lower(), keys, 1)
        remedy = f"Did you mean {close[0]!r}?" if close else f"The keys are: {', '.join(keys) or 'none'}."
        return f"unknown key {unknown[1]!r}{inside}. {remedy}"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"the key {missing[1]!r} is missing{inside}. Add it."
    if isinstance(expected, msgspec.inspect.LiteralType):
        return f"{place} must be one of: {', '.join(map(str, expected.values))}."
    if getattr(expected, "ge", None) is not None and getattr(expected, "le", None) is not None:
        return f"{place} must be a number from {expected.ge:g} to {expected.le:g}."
    for name, words in (("str", "text"), ("float", "a number"), ("int", "a whole number"), ("bool", "true or false")):
        problem = re.sub(rf"`{name}( \| null)?`", words, problem)
    return f"{place or 'the content'}: {problem[0].lower()}{problem[1:].replace('`', '')}."
