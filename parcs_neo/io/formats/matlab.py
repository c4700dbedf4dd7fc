"""Spikes and tables from MATLAB's cell arrays, matrices and structs."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import neo
import numpy as np
import pandas as pd

from parcs_neo.io.formats import mat_file
from parcs_neo.io.formats.mat_file import is_numeric, is_object, is_struct
from parcs_neo.io.formats.spike_table import spikes_from_table, without_padding
from parcs_neo.io.missing import MISSING
from parcs_neo.io.source import Source
from parcs_neo.io.text.column_names import TIME, key
from parcs_neo.io.text.header import matrix_frame, name_columns
from parcs_neo.io.times import spikes_in_seconds
from parcs_neo.io.trains import spike_trains
from parcs_neo.io.units import keep_selected


def recognises(source: Source, head: bytes) -> bool:
    marked = head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    return marked or source.path.suffix.lower() == ".mat"


def as_column(value: Any) -> np.ndarray | None:
    """A vector, or cells of single numbers and words, as a column. Empty cells are missing."""
    if is_numeric(value):
        return np.asarray(value, dtype=float) if np.ndim(value) == 1 else None
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.ndim == 1:
        value = value.tolist()
    if not isinstance(value, list):
        return None
    cells: list[Any] = []
    for cell in value:
        if isinstance(cell, str):
            cells.append(np.nan if cell.strip() in MISSING else cell.strip())
        elif isinstance(cell, np.ndarray) and not cell.size:
            cells.append(np.nan)
        elif is_numeric(cell) and np.size(cell) == 1:
            cells.append(np.asarray(cell).item())
        else:
            return None
    return np.array(cells, dtype=object if any(isinstance(c, str) for c in cells) else float)


def _columns(struct: dict[str, Any]) -> dict[str, np.ndarray]:
    columns = {name: as_column(value) for name, value in struct.items()}
    return {name: cells for name, cells in columns.items() if cells is not None and cells.size}


def _size_as_table(value: Any) -> int:
    if is_struct(value):
        sizes = [column.size for column in _columns(value).values()]
        return sum(sizes) if len(sizes) > 1 and len(set(sizes)) == 1 else 0
    if is_numeric(value):
        return int(np.size(value)) if np.ndim(value) in (1, 2) else 0
    return 0 if (column := as_column(value)) is None else column.size


def _size_as_spikes(value: Any) -> int:
    if isinstance(value, list):
        vectors = all(is_numeric(cell) and np.ndim(np.squeeze(cell)) < 2 for cell in value)
        return sum(map(np.size, value)) if vectors else 0
    return _size_as_table(value)


def _choose(source: Source, size: Callable[[Any], int]) -> tuple[str, Any]:
    """The variable that was named, or else the only one that could be meant."""
    variables = mat_file.load(source)
    if source.variable is not None:
        return source.variable, mat_file.lookup(variables, source)
    everything = {"*": variables, **dict(mat_file.walk(variables))}
    sizes = {name: found for name, value in everything.items() if (found := size(value))}
    # The columns of a struct that is a table are no rivals of that table.
    for name in list(sizes):
        struct = name.rpartition(".")[0] or "*"
        if name != "*" and struct in sizes and as_column(everything[name]) is not None:
            del sizes[name]
    objects = [name for name, value in everything.items() if is_object(value)]
    # Ids or depths beside cells of spike times must not pass for the file's only table.
    cells = [n for n, value in everything.items() if _size_as_spikes(value) > _size_as_table(value)]
    if len({*sizes, *cells}) == len(sizes) == 1 and not objects:
        return next(iter(sizes)), everything[next(iter(sizes))]
    if objects and not sizes:
        raise mat_file.object_error(objects[0], source)
    held = mat_file.contents(variables)
    if not sizes:
        raise source.error(
            "{source} has no vector, matrix or struct to read. It holds {held:30}.", held=held
        )
    best = max(sizes, key=sizes.__getitem__)
    raise source.needs(
        "{source} holds {held:30}. Choose one, as in `variable={variable}`.",
        {"variable": best},
        held=held,
    )


def _struct_frame(name: str, struct: dict[str, Any], source: Source) -> pd.DataFrame:
    columns = _columns(struct)
    lengths = Counter(column.size for column in columns.values()).most_common()
    if not lengths and (objects := [field for field in struct if is_object(struct[field])]):
        raise mat_file.object_error(f"{name}.{objects[0]}", source)
    if not lengths or (len(lengths) > 1 and lengths[0][1] == lengths[1][1]):
        raise source.error(
            "{name} in {source} is no table, for its fields are not vectors of one length: "
            "{fields}. Name one field, or save them as columns.",
            name=name,
            fields=mat_file.contents(struct),
        )
    rows = lengths[0][0]
    columns = {field: column for field, column in columns.items() if column.size == rows}
    if lost := [field for field in struct if field not in columns]:
        source.warn(
            "fields_left_out",
            "Left out what is not a column of {rows} values in {source}: {lost}.",
            rows=rows,
            lost=lost,
        )
    if source.columns is not None:
        raise source.error(
            "The fields of {name} in {source} have names and no order. Leave out `columns`, or "
            "rename the fields in MATLAB.",
            name=name,
        )
    return pd.DataFrame(columns)


def _as_table(name: str, value: Any, source: Source) -> pd.DataFrame:
    if is_struct(value):
        return _struct_frame(name, value, source)
    if is_numeric(value):
        return matrix_frame(np.asarray(value), source)
    if (column := as_column(value)) is not None:
        return matrix_frame(column, source)
    raise source.error(
        "{name} in {source} ({held}) is no table. Name a matrix, or a struct of vectors, with "
        "`variable`.",
        name=name,
        held=mat_file.summary(value),
    )


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    return _as_table(*_choose(source, _size_as_table), source)


def _has_a_field_for_each_unit(value: Any, source: Source) -> bool:
    if not is_struct(value) or source.variable is None:
        return False
    # A field such as a sampling rate would otherwise become a unit with one spike.
    settings = "*" not in source.variable and any(
        isinstance(v, int | float) for v in value.values()
    )
    return not settings and not any(key(name).removesuffix("s") in TIME for name in value)


def read_spikes(source: Source) -> list[neo.SpikeTrain]:
    name, value = _choose(source, _size_as_spikes)
    if isinstance(value, list):
        cells = dict(zip(name_columns(None, len(value), source), value, strict=True))
    elif _has_a_field_for_each_unit(value, source):
        cells = value
    else:
        return spikes_from_table(_as_table(name, value, source), source)
    units = {}
    for unit, cell in cells.items():
        if not is_numeric(cell) or np.ndim(np.squeeze(cell)) > 1:
            raise source.error(
                "{name} in {source} should hold a vector of spike times for each unit, but its "
                "entry {unit} is not one ({held}). Name another variable with `variable`.",
                name=name,
                unit=unit,
                held=mat_file.summary(cell),
            )
        times = np.asarray(cell, dtype=float).ravel()
        units[unit] = without_padding(times, unit, source) if np.isfinite(times).all() else times
    return spike_trains(spikes_in_seconds(keep_selected(source, units), source), source)
