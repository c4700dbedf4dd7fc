"""Checking the values of flags and study keys against the types of their settings."""

import math
import os
from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, Literal, get_args, get_origin

from parcs_neo._errors import InputError, listing
from parcs_neo.workflow.settings import Choices, Settings


def _without_none(kind: Any) -> Any:
    return get_args(kind)[0] if type(None) in get_args(kind) else kind


#: The type of each setting, where it is given.
KINDS: dict[str, Any] = {entry.name: _without_none(entry.type) for entry in fields(Settings)}

_PLAIN = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


def _wanted(kind: Any) -> str:
    parts = get_args(kind)
    if kind == Choices:
        return "a column and its values, as in label=good,mua"
    if get_origin(kind) is Literal:
        return f"one of {listing(parts)}"
    if get_origin(kind) is tuple and parts[-1] is ...:
        return f"{_PLAIN[parts[0]]}, or a list of such"
    if get_origin(kind) is tuple:
        return f"two {_PLAIN[parts[0]].removeprefix('a ')}s, as in [0, 3]"
    return _PLAIN[kind]


def _choices(value: Any) -> Choices:
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        split = [text.partition("=") for text in _convert(value, tuple[str, ...])]
        pairs = [(column, values.split(",")) for column, _, values in split]
    choices: Choices = {}
    for column, values in pairs:
        listed = values if isinstance(values, list | tuple) else [values]
        words = tuple(str(word).strip() for word in listed)
        if not (column and words and all(words) and all(isinstance(v, str | Real) for v in listed)):
            raise TypeError
        choices[str(column).strip()] = choices.get(str(column).strip(), ()) + words
    return choices


def _convert(value: Any, kind: Any) -> Any:
    parts = get_args(kind)
    if kind == Choices:
        return _choices(value)
    if get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        if parts[-1] is ... or len(items) == len(parts):
            return tuple(_convert(item, parts[0]) for item in items)
    elif get_origin(kind) is Literal:
        if isinstance(value, str) and value in parts:
            return value
    elif isinstance(value, bool):
        if kind is bool:
            return value
    elif kind is str:
        # Sessions, animals and columns are often known by number.
        if isinstance(value, str | Integral | os.PathLike) and str(value).strip():
            return str(value)
    elif kind is int and isinstance(value, Integral):
        return int(value)
    elif kind is float and isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise TypeError


def checked(name: str, value: Any, kind: Any) -> Any:
    """The value in the one form that its type has, or an error that says what was expected."""
    try:
        value = _convert(value, kind)
    except TypeError:
        raise InputError(f"{name}= must be {_wanted(kind)}, not {value!r}.") from None
    if name == "seed" and value < 0:
        raise InputError(f"seed= must be 0 or more, not {value}.")
    return value


def settings_from(values: Mapping[str, Any]) -> Settings:
    """Settings from values by name. None is the same as no value."""
    given = {name: value for name, value in values.items() if value is not None}
    return Settings(**{name: checked(name, value, KINDS[name]) for name, value in given.items()})
