"""Which rows of a table of units meet conditions, such as label=good or depth>600."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import input_error, not_among, warn
from parcs_neo._labels import as_list, natural, text_of
from parcs_neo._notices import phrase

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISON = re.compile(r"(<=|>=|!=|<|>)\s*(.+)", re.S)
_AND = re.compile(r"(?:\s+and\s+|\s*[,&]\s*|\s+)(?=[<>]|!=)")


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _parsed(wanted: Any, present: Iterable[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """The plain values, and the sign and the operand of each comparison."""
    values, comparisons = [], []
    for word in (text_of(value).casefold() for value in as_list(wanted)):
        found = [_COMPARISON.fullmatch(part) for part in _AND.split(word)]
        # A unit may well be called "<b>", and a class ">5 Hz".
        if all(found) and word not in present:
            comparisons += [(match[1], match[2]) for match in found if match]
        else:
            values.append(word)
    return values, comparisons


def names_values(select: Mapping[str, Any] | None, columns: Iterable[str]) -> bool:
    """Whether the selection asks for plain values of one of these columns."""
    asked = {str(name).strip().casefold(): wanted for name, wanted in (select or {}).items()}
    return any(_parsed(asked[name], ())[0] for name in columns if name in asked)


def _meets(cells: pd.Series, wanted: Any, column: str, where: object) -> np.ndarray:
    codes, kinds = pd.factorize(cells, use_na_sentinel=False)
    # Through the text, so that a float32 0.1 is no more than 0.1.
    present = [text_of(value) for value in np.asarray(kinds)]
    words = np.array([word.casefold() for word in present], dtype=object)
    known = ~pd.isna(np.asarray(kinds)) & (words != "")
    numbers = np.array([_number(word) for word in words], dtype=float)
    values, comparisons = _parsed(wanted, set(words))

    def equal(value: str) -> np.ndarray:
        return (words == value) | ((numbers == _number(value)) & (cells.dtype.kind in "iuf"))

    keep = known.copy() if comparisons else np.ones(len(words), dtype=bool)
    if values or not comparisons:
        keep &= np.any([np.zeros_like(keep), *map(equal, values)], axis=0)
    # One list of values serves many sessions, and not each has every value.
    absent = [value for value in values if not equal(value).any()]
    if absent and len(absent) == len(values):
        choices = sorted(np.array(present, dtype=object)[known], key=natural)
        raise not_among(column, absent[0], choices, where)
    absent += [value for sign, value in comparisons if sign == "!=" and not equal(value).any()]
    place = phrase(" of {where}", where=where) if where else ""
    if absent:
        warn(
            "value_not_found",
            "No unit{place} has the {column} {absent}.",
            place=place,
            column=column,
            absent=absent,
        )
    for sign, value in comparisons:
        if sign == "!=":
            keep &= ~equal(value)
        elif np.isnan(_number(value)):
            raise input_error(
                "{column} can be compared with {sign} only to a plain number, not to {value!r}. "
                "Write it as in `select_units={example}`.",
                column=column,
                sign=sign,
                value=value,
                example={column: f"{sign}600"},
            )
        elif (worded := known & np.isnan(numbers)).any():
            raise input_error(
                "The {column} of the units{place} holds words ({words}), which cannot be compared "
                "with {sign}. Name the values to keep, or use !=.",
                column=column,
                place=place,
                words=np.array(present, dtype=object)[worded],
                sign=sign,
            )
        else:
            keep &= _ORDER[sign](numbers, _number(value))
    if comparisons and not known.all():
        warn(
            "value_missing",
            "Some units{place} have no {column}, and so meet no comparison of it.",
            place=place,
            column=column,
        )
    return keep[codes]


def matching_columns(
    size: int, columns: Iterable[str], load: Callable[[str], Any], select: Any, where: object = ""
) -> np.ndarray:
    """As `matching_rows`, where `load` is asked only for the columns that `select` names."""
    keep = np.ones(size, dtype=bool)
    if select is not None and not isinstance(select, Mapping):
        raise input_error(
            "Give each column with its values, as in `select_units={'label': ['good']}`."
        )
    exact = {str(name): name for name in columns}
    known = {name.casefold(): name for name in exact}
    for name, wanted in (select or {}).items():
        column = name if name in exact else known.get(str(name).strip().casefold())
        if column is None:
            raise not_among("column of units", name, exact, where)
        keep &= _meets(pd.Series(load(exact[column])), wanted, column, where)
    if select and not keep.any():
        place = phrase(" of {where}", where=where) if where else ""
        raise input_error("No unit{place} meets all of `select_units`. Ask for less.", place=place)
    return keep


def matching_rows(table: pd.DataFrame, select: Any, where: object = "") -> np.ndarray:
    """A mask of the rows that have one of each column's values and meet all its comparisons.

    >>> units = pd.DataFrame({"depth": [300, 700, 950], "area": ["M2", "PL", "PL"]})
    >>> matching_rows(units, {"depth": [">600", "<=900"], "area": "!=M2"}).tolist()
    [False, True, False]
    """
    return matching_columns(len(table), table, table.__getitem__, select, where)
