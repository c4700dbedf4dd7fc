"""Where a table begins and ends among titles and footers, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, listing, warn
from parcs_neo.io._names import TIME_UNITS
from parcs_neo.io._numbers import MISSING, is_number, is_word
from parcs_neo.io._source import MAX_COLUMNS, Source, check_limit

Rows = list[list[str]]

_OMITTED = {"none", "null", "no response", "omitted", "omission", "miss", "timeout", "-", "?"}
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd|std|sem)\b[^0-9]*", re.I)


@dataclass(frozen=True)
class Start:
    """The header's cells, if there is one, and how many rows are titles or precede the data."""

    header: list[str] | None
    titles: int
    data: int


def extent(row: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _numeric_columns(rows: Rows) -> set[int]:
    votes: Counter[int] = Counter()
    for row in rows[len(rows) // 2 :]:
        for index, cell in enumerate(row):
            if cell not in MISSING and cell.lower() not in _OMITTED:
                votes[index] += 1 if is_number(cell) else -1
    return {index for index, vote in votes.items() if vote >= 0}


def _is_units(row: list[str]) -> bool:
    cells = [cell.strip("()[] ").lower() for cell in row]
    return any(cell in TIME_UNITS for cell in cells) and all(
        cell in TIME_UNITS or (len(cell) <= 3 and not is_number(cell)) for cell in cells
    )


def _is_rule(row: list[str]) -> bool:
    return bool(re.fullmatch(r"[-=:+ ]{3,}", "".join(row))) and "-" not in row


def _is_heading(rows: Rows, at: int, numeric: set[int]) -> bool:
    """Whether a row is unlike the data: it has a word where numbers belong, or only new words."""
    row, below = rows[at], [other for other in rows[at + 1 :] if other != rows[at]]

    def is_new(index: int) -> bool:
        cell = row[index]
        recurs = any(other[index : index + 1] == [cell] for other in below)
        return is_word(cell) and cell.lower() not in _OMITTED and not recurs

    if any(is_new(index) for index in range(len(row)) if index in numeric):
        return True
    if any(map(is_number, row)):
        # The header that pandas writes above an index and numbered columns.
        first = [other[0] for other in below if other]
        counting = any(first == [str(n + i) for i in range(len(first))] for n in (0, 1))
        return not row[0] and len(first) > 1 and counting and len(set(row)) == len(row)
    if not numeric and row in rows[at + 1 :]:
        return False
    words = [index for index, cell in enumerate(row) if cell]
    return all(map(is_new, words))


def find_start(rows: Rows) -> Start:
    """Find the header among the first rows of a table, none of which is empty."""
    numeric = _numeric_columns(rows) if len(rows) > 1 else set()
    leading = 0
    while leading < len(rows) and (_is_heading(rows, leading, numeric) or _is_rule(rows[leading])):
        leading += 1
    body = rows[leading:] or rows[-1:]
    width = Counter(map(extent, body)).most_common(1)[0][0]
    wide = [
        at
        for at in range(leading)
        if _filled(rows[at]) > width / 2 or (extent(rows[at]) >= width and not rows[at][0])
    ]
    wide = [at for at in wide if not _is_rule(rows[at])]
    if len(wide) > 1 and _is_units(rows[wide[-1]]):
        wide.pop()
    if not wide:
        return Start(None, leading, leading)

    def merit(at: int) -> tuple[int, bool, int]:
        # Above numbers the header is the last line of words; above words, the first.
        return min(_filled(rows[at]), width), len(rows[at]) <= widest, at if numeric else -at

    widest = max(map(len, body))
    at = max(wide, key=merit)
    header, data = rows[at], at + 1
    if numeric and data < len(rows) and _is_units(rows[data]):
        units = [cell.strip("()[] ") for cell in rows[data]] + [""] * len(header)
        header = [
            f"{name} ({unit})" if unit.lower() in TIME_UNITS else name
            for name, unit in zip(header, units, strict=False)
        ]
        data += 1
    if data < len(rows) and _is_rule(rows[data]):
        data += 1
    return Start(header, at, data)


def count_footers(rows: Rows) -> int:
    """How many of these last rows of a table are totals or remarks, and not data."""
    numeric = _numeric_columns(rows[:-1]) | _numeric_columns(rows[: len(rows) // 2])
    width = max(map(extent, rows), default=0)
    count = 0
    for row in reversed(rows[1:]):
        first = next((cell for cell in row if cell), "")
        out_of_place = 0 in numeric and is_word(row[0])
        remark = out_of_place and width > 1 and not any(map(is_number, row))
        summary = _SUMMARY.fullmatch(first) and sum(first in other for other in rows) == 1
        if not (remark or summary or _is_rule(row)):
            break
        count += 1
    return count


def name_columns(header: list[str] | None, width: int, source: Source) -> list[str]:
    """The user's names, else the header's, else the columns' positions from 1."""
    if source.columns is not None:
        names = list(source.columns)
        if len(names) != width:
            raise InputError(
                f"{source} has {width} column(s), but columns= ({source.flag('columns')}) names "
                f"{len(names)}: {listing(names)}. Give a name for each, in order."
            )
    else:
        cells = [" ".join(cell.split()) for cell in header or []] + [""] * width
        names = [
            cell or (f"column {index}" if header else str(index))
            for index, cell in enumerate(cells[:width], 1)
        ]
    twice = [name for name, count in Counter(names).items() if count > 1]
    if twice:
        raise InputError(
            f"{source} has more than one column named {twice[0]!r}. Rename one, or name them "
            f"all with columns= ({source.flag('columns')})."
        )
    return names


def unnamed(frame: pd.DataFrame) -> bool:
    """Whether the columns have only their positions as names."""
    return bool(frame.attrs.get("unnamed"))


def matrix_frame(values: np.ndarray, source: Source) -> pd.DataFrame:
    """A vector or a matrix as a table with no header."""
    shape = values.shape
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{source} gives an array of shape {shape}. Give a vector or a matrix.")
    if values.ndim == 2 and shape[0] == len(source.columns or "1") != shape[1]:
        values = values.T
    check_limit(source, values[0].size if values.ndim == 2 else 1, MAX_COLUMNS, "columns")
    # Wide types, because MATLAB stores whole doubles as small unsigned integers, which wrap.
    kind = {"f": np.float64, "i": np.int64, "u": np.int64}.get(values.dtype.kind, values.dtype)
    frame = pd.DataFrame(values[: source.rows].astype(kind))
    frame.columns = pd.Index(name_columns(None, frame.shape[1], source))
    frame.attrs["unnamed"] = source.columns is None
    return frame


def report_skipped(lines: list[str], where: str, source: Source) -> None:
    if lines:
        shown = listing((repr(line.strip(",;\t| ")[:50]) for line in lines), 3)
        warn(f"Left out {len(lines)} line(s) {where} the table in {source}: {shown}.")
