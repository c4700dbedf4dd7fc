"""Choosing among a file's units."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import input_error, not_among
from parcs_neo._labels import as_list, natural, text_of
from parcs_neo.io.source import Source
from parcs_neo.io.trains import Units


def selected(
    source: Source, size: int, columns: Iterable[str], load: Callable[[str], Any]
) -> np.ndarray:
    """Which rows `select` keeps. `load` is asked only for the columns that it names."""
    keep = np.ones(size, dtype=bool)
    if source.select is not None and not isinstance(source.select, Mapping):
        raise input_error(
            "Give each column with its values, as in `select_units={'label': ['good']}`."
        )
    known = {name.casefold(): name for name in columns}
    for name, wanted in (source.select or {}).items():
        if (column := known.get(str(name).strip().casefold())) is None:
            raise not_among("column of units", name, known.values(), source)
        codes, kinds = pd.factorize(pd.Series(load(column)), use_na_sentinel=False)
        present = [text_of(value) for value in kinds]
        folded = [value.casefold() for value in present]
        values = [text_of(value).casefold() for value in as_list(wanted)]
        # One list of values serves many sessions, and not each has every value.
        absent = [value for value in values if value not in folded]
        if absent and len(absent) == len(values):
            raise not_among(column, absent[0], sorted(present, key=natural), source)
        if absent:
            source.warn(
                "value_not_found",
                "No unit of {source} has the {column} {absent}.",
                column=column,
                absent=absent,
            )
        keep &= np.isin(folded, values)[codes]
    if source.select and not keep.any():
        raise source.error("No unit of {source} meets all of `select_units`. Ask for less.")
    return keep


def report_left_out(source: Source, names: Sequence[str], total: int, reason: str) -> None:
    if len(names):
        source.warn(
            "units_left_out",
            "Left out {n} of {total} units of {source} ({reason}): {names}.",
            n=len(names),
            total=total,
            reason=reason,
            names=names,
        )


def keep_selected(source: Source, units: Units, table: pd.DataFrame | None = None) -> Units:
    """Apply `select` to the units' names, or to a table with a row for each unit."""
    names = list(units)
    table = pd.DataFrame({"unit": names}) if table is None else table
    keep = selected(source, len(names), table, table.__getitem__)
    lost = [name for name, kept in zip(names, keep, strict=True) if not kept]
    report_left_out(source, lost, len(names), "not selected")
    return {name: units[name] for name, kept in zip(names, keep, strict=True) if kept}
