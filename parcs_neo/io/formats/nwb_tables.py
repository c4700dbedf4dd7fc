"""The columns of NWB's tables, and what they and the table of electrodes say of each unit."""

import re
from typing import Any

import numpy as np

from parcs_neo._labels import text_of
from parcs_neo.io.missing import MISSING
from parcs_neo.io.units import plain_facts

_OF_NO_UNIT = ("filtering", "imp", "reference")
_REGION = re.compile(r"brain[_ ](?:region|area): *([^;]+)")


def _is_plain(column: Any) -> bool:
    """Whether each entry is one number or word, found without loading the column."""
    dtype = getattr(column.data, "dtype", None)
    linked = hasattr(column, "target") or hasattr(column, "table")
    if linked or not isinstance(dtype, np.dtype) or column.data.shape[1:] not in ((), (1,)):
        return False
    first = np.ravel(column.data[0])[0] if dtype.kind == "O" and len(column.data) else ""
    return dtype.kind in "biufSUO" and isinstance(first, str | bytes)


def _entries(column: Any) -> np.ndarray:
    entries = np.asarray(column.data[:]).reshape(-1)
    if hasattr(column, "elements"):
        entries = np.asarray(column.elements.data[:])[entries]
    if entries.dtype.kind in "biuf":
        return entries
    words = map(text_of, entries)
    return np.array([np.nan if word in MISSING else word for word in words], dtype=object)


def values(table: Any, name: str) -> np.ndarray:
    return _entries(table[name])


def _ends(index: Any) -> np.ndarray:
    ends = np.concatenate([[0], np.asarray(index.data[:], dtype=np.int64)])
    if (np.diff(ends) < 0).any() or ends[-1] != len(index.target.data):
        raise ValueError(f"the index of {index.target.name} does not match its values")
    return ends


def ragged_rows(table: Any, name: str, rows: np.ndarray) -> list[np.ndarray]:
    data, ends = table[name].target.data, _ends(table[name])
    return [np.asarray(data[ends[row] : ends[row + 1]], dtype=float) for row in rows]


def single_columns(table: Any) -> dict[str, np.ndarray]:
    """The columns with at most one number or word in a row. No other is loaded."""
    columns = {}
    for name in table.colnames:
        column = table[name]
        if _is_plain(column):
            columns[name] = _entries(column)
        elif hasattr(column, "target") and len(column.target.data) <= len(table):
            counts = np.diff(np.asarray(column.data[:], dtype=np.int64), prepend=0)
            fits = np.isin(counts, (0, 1)).all() and counts.sum() == len(column.target.data)
            if fits and name != "spike_times" and _is_plain(column.target):
                entries = _entries(column.target)
                cells = np.full(len(table), np.nan, object if entries.dtype == object else float)
                cells[counts == 1] = entries
                columns[name] = cells
    return columns


def _rows(table: Any) -> list[dict[str, Any]]:
    columns = {"id": np.asarray(table.id.data[:]), **single_columns(table)}
    return [{name: cells[row] for name, cells in columns.items()} for row in range(len(table))]


def _electrodes(nwb: Any, units: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """The rows of each unit's electrodes. A peak channel says more than a list of all."""
    region: Any = nwb.units["electrodes"] if "electrodes" in nwb.units.colnames else None
    target: Any = getattr(region, "target", region)
    if (table := getattr(target, "table", nwb.electrodes)) is None:
        return [[] for _ in units]
    rows = [plain_facts(row) for row in _rows(table)]
    by_id, found = {row["id"]: row for row in rows}, []
    listed: Any = [[]] * len(units)
    if hasattr(target, "table"):
        numbers = np.asarray(target.data[:], dtype=np.int64)
        listed = numbers[:, None] if target is region else np.split(numbers, _ends(region)[1:-1])
    for unit, numbers in zip(units, listed, strict=True):
        peak = by_id.get(unit.get("peak_channel_id", ""))
        found.append([peak] if peak else [rows[n] for n in numbers if 0 <= n < len(rows)])
    return found


def _area(location: Any) -> str:
    """Some converters write several fields into one, as in "brain_region: ALM; layer: 5"."""
    found = _REGION.search(str(location))
    return found[1].strip() if found else str(location)


def unit_facts(nwb: Any) -> list[dict[str, Any]]:
    """Each unit's own columns, then what all its electrodes agree on, then its group's place."""
    units, found = _rows(nwb.units), []
    grouped = "electrode_group" in nwb.units.colnames
    groups = nwb.units["electrode_group"].data[:] if grouped else [None] * len(units)
    for unit, electrodes, group in zip(units, _electrodes(nwb, units), groups, strict=True):
        first = electrodes[0] if electrodes else {}
        agreed = {k: v for k, v in first.items() if all(e.get(k) == v for e in electrodes)}
        if "id" in agreed:
            agreed["channel"] = agreed.pop("id")
        # An electrode's label is its name, and no verdict on a unit.
        agreed = {
            f"electrode_{name}" if name in ("label", "quality") else name: value
            for name, value in agreed.items()
            if name not in _OF_NO_UNIT
        }
        facts = unit | agreed | plain_facts(unit)
        place = plain_facts({"location": getattr(group, "location", None)})
        for rows in [plain_facts(unit)], electrodes, [place]:
            if areas := sorted({_area(row["area"]) for row in rows if "area" in row}):
                facts["area"] = "/".join(areas)
                break
        found.append(facts)
    return found
