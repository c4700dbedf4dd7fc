"""Comparing and writing names, labels and the cells of a table."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import quantities as pq

# As `squeezed` gives them, so that "" also stands for "-" and "?".
_OMISSIONS = {
    *("", "nan", "na", "<na>", "nat", "none", "null", "missing", "omit", "omitted", "omission"),
    *("noresponse", "noresp", "nochoice", "noanswer", "timeout", "timedout"),
}


def text_of(value: object) -> str:
    """A label as text, without padding: 4.0 and b"4" are both "4"."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", errors="backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def folded(value: object) -> str:
    """A label without its case and padding."""
    return " ".join(text_of(value).casefold().split())


def squeezed(value: object) -> str:
    """A label without its case, spaces and punctuation."""
    return re.sub(r"[\s_./#?()\[\]\u2013\u2014-]+", "", folded(value))


def is_omission(cell: object) -> bool:
    """Whether a cell is empty or says that the trial has no value."""
    if isinstance(cell, str | bytes):
        return squeezed(cell) in _OMISSIONS
    return pd.isna(cell) is True or pd.isna(cell) is np.True_


def number_in(cell: Any) -> float | None:
    """The number that a cell holds or spells, if any. True is 1, and 500 ms is 0.5."""
    if isinstance(cell, str) and "_" in cell:  # float() would read "1_2" as 12.
        return None
    if isinstance(cell, pq.Quantity):
        cell = cell.simplified
    try:
        return float(cell) if np.ndim(cell) == 0 else None
    except (TypeError, ValueError):
        return None


def as_list(values: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(values, np.ndarray):
        return values.ravel().tolist()
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return list(values)
    return [values]


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with the 1-based position added to those that are shared."""
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        names = [f"{name}#{n}" if name in shared else name for n, name in enumerate(names, 1)]
    return tuple(names)


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"
