"""Columns, trial numbers and the choice of rows in a table with one row a trial."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, input_error, listing, not_among, warn
from parcs_neo._labels import TRIAL, as_list, text_of
from parcs_neo.adapters.cells import folded, is_omission, number_in, squeezed
from parcs_neo.adapters.selection import Selection
from parcs_neo.core.types import Integers, Mask


def check_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise input_error(
            "The trials must be a pandas DataFrame, not a {type}. Read a file with read_trials, or "
            "turn a log into trials with trials_from_events.",
            type=type(table).__name__,
        )
    if not len(table):
        raise InputError("The table has no rows. It needs one for each trial.")


def column(table: pd.DataFrame, name: object, where: str = "the table") -> pd.Series:
    """The column of this name, or else the one that differs from it in case and padding alone."""
    for spelling in str, folded:
        found = [n for n, known in enumerate(table.columns) if spelling(known) == spelling(name)]
        if len(found) > 1:
            raise input_error(
                "Several columns match {name!r}: {columns}. Give the exact name of one, or rename "
                "the others.",
                name=str(name),
                columns=table.columns[found],
            )
        if found:
            return table.iloc[:, found[0]]
    for level, known in enumerate(table.index.names):
        if known is not None and folded(known) == folded(name):
            return table.index.get_level_values(level).to_series()
    raise not_among("column", name, table.columns, where)


def trial_column(table: pd.DataFrame) -> pd.Series | None:
    """The column, or the index, that numbers the trials."""
    names = [squeezed(name) for name in table.columns]
    levels = [squeezed(name) for name in table.index.names]
    for meaning in (*TRIAL, "trials"):
        if meaning in names:
            return table.iloc[:, names.index(meaning)]
        if meaning in levels:
            return table.index.get_level_values(levels.index(meaning)).to_series()
    return None


def whole_and_unique(cells: pd.Series) -> Integers | None:
    """The cells as integers, if they can serve as trial numbers."""
    values = np.array([number_in(cell) for cell in cells], dtype=float)
    if (np.abs(values) < 2**53).all() and (values % 1 == 0).all() and pd.Index(values).is_unique:
        return values.astype(np.int64)
    return None


def stated_numbers(table: pd.DataFrame, rows: Integers) -> Integers | None:
    """The table's own trial numbers for these rows, if it has usable ones."""
    cells = trial_column(table)
    return None if cells is None else whole_and_unique(cells.iloc[rows])


def in_stated_order(table: pd.DataFrame, rows: Integers) -> Integers:
    """Positions among these rows: by trial number where the table has them, or else as they are."""
    numbers = stated_numbers(table, rows)
    return np.arange(len(rows)) if numbers is None else np.argsort(numbers)


def _comparable(cell: object) -> float | str:
    word = folded(cell)
    if word in ("true", "false"):
        return float(word == "true")
    if not isinstance(cell, str | bytes) and is_omission(cell):
        return "nan"
    # Through the text, so that a float32 0.1 matches 0.1.
    number = number_in(word)
    return word if number is None or np.isnan(number) else number


def _matches(cells: pd.Series, wanted: Collection[object]) -> Mask:
    values = cells.to_numpy()
    present = [_comparable(cell) for cell in values]
    keys, known = {_comparable(value): value for value in wanted}, set(present)
    absent = [text_of(value) for key, value in keys.items() if key not in known]
    # One list of values serves many sessions, and not each has every value.
    if len(absent) == len(keys):
        choices = dict.fromkeys(map(text_of, values))
        raise not_among("value", listing(absent), choices, f"column {str(cells.name)!r}")
    if absent:
        warn("value_not_found", "No trial has the {name} {absent}.", name=cells.name, absent=absent)
    return np.array([key in keys for key in present])


def _selected(table: pd.DataFrame, select: Any) -> Mask:
    if select is not None and not isinstance(select, Mapping):
        raise input_error(
            "Give each column with its values, as in `select_trials={'rule': ['left', 'right']}`."
        )
    keep = np.ones(len(table), dtype=bool)
    for name, wanted in (select or {}).items():
        keep &= _matches(column(table, name), as_list(wanted))
    if not keep.any():
        raise input_error("No trial meets all of `select_trials`. Ask for less.")
    return keep


def select_trials(table: pd.DataFrame, select: Any = None) -> Selection:
    """The selected rows, under the table's own trial numbers where it has usable ones."""
    check_table(table)
    keep, cells = _selected(table, select), trial_column(table)
    numbers: Integers = np.arange(1, len(table) + 1)
    others: Collection[object] = numbers[~keep]
    if cells is not None:
        if (everywhere := whole_and_unique(cells)) is not None:
            numbers, others = everywhere, everywhere[~keep]
        elif (chosen := whole_and_unique(cells[keep])) is not None:
            # A table of many sessions repeats its numbers, which cannot then name the other rows.
            numbers[keep], others = chosen, [f"row {row}" for row in others]
        else:
            warn(
                "trials_numbered_by_row",
                "Column {name!r} does not give each trial a whole number of its own, so trials are "
                "numbered by their row. If the table holds several sessions, choose one with "
                "`select_trials`.",
                name=str(cells.name),
            )
    selection = Selection(numbers)
    selection.numbered = stated_numbers(table, np.flatnonzero(keep)) is not None
    selection.note("trial", others, "not selected", tell=False)
    selection.rows, selection.selected = selection.rows[keep], keep
    return selection
