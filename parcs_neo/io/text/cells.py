"""The cells of a text table as numbers, words and missing values."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from parcs_neo._labels import natural, text_of
from parcs_neo.io.missing import MISSING
from parcs_neo.io.source import Source

_POWER = r"(?:[eE][-+]?[0-9]+)?"
_POINT = re.compile(rf"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_POWER}|[iI]nf)")
_COMMA = re.compile(rf"[-+]?[0-9]*,[0-9]+{_POWER}")
_LEAD = r"[-+]?[1-9][0-9]{0,2}"
_GROUPED_POINT = re.compile(_LEAD + r"(?:,[0-9]{3})+(?:\.[0-9]+)?")
_GROUPED_COMMA = re.compile(_LEAD + r"(?:\.[0-9]{3})+(?:,[0-9]+)?")
_SPACED = re.compile(_LEAD + r"(?:[ '\u2019][0-9]{3})+(?:[.,][0-9]+)?")
_TRUTH = {"true": True, "false": False}


def _normalised(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return re.sub(r"[^-+0-9.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def _readings(cell: str) -> tuple[float | None, float | None]:
    """The cell's value if the decimal mark is a point, and if it is a comma."""
    cell = _normalised(cell)
    point = comma = None
    if _POINT.fullmatch(cell):
        point = float(cell)
        comma = None if "." in cell else point
    elif _GROUPED_POINT.fullmatch(cell):
        point = float(cell.replace(",", ""))
    if _COMMA.fullmatch(cell) or _GROUPED_COMMA.fullmatch(cell):
        comma = float(cell.replace(".", "").replace(",", "."))
    return point, comma


def is_number(cell: str) -> bool:
    return _readings(cell) != (None, None)


def is_word(cell: str) -> bool:
    return cell not in MISSING and not is_number(cell)


def is_unambiguous(cell: str) -> bool:
    """Whether the cell is a word, or a number that any program reads in the same way."""
    return bool(_POINT.fullmatch(cell)) or not is_number(cell)


def _marks(readings: list[tuple[float | None, float | None]]) -> set[int]:
    """The decimal marks (0 point, 1 comma) that some cell leaves no doubt about."""
    return {int(point is None) for point, comma in readings if (point is None) != (comma is None)}


def _typed(cells: list[str], values: list[float | None]) -> np.ndarray:
    """The column's distinct cells, as the narrowest of bool, int, float and object."""
    words = [c for c, v in zip(cells, values, strict=True) if v is None and c not in MISSING]
    if not words:
        numbers = np.array(values, dtype=float)
        whole = all(re.fullmatch(r"[-+]?[0-9]{1,18}", cell) for cell in cells)
        return np.array([int(cell) for cell in cells], dtype=np.int64) if whole else numbers
    truths = _TRUTH if all(word.lower() in _TRUTH for word in words) else {}
    typed = [
        np.nan if cell in MISSING else truths.get(cell.lower(), cell) if value is None else value
        for cell, value in zip(cells, values, strict=True)
    ]
    return np.array(typed, dtype=bool if truths and len(words) == len(cells) else object)


def _report_lookalikes(words: Iterable[str], column: object, source: Source) -> None:
    """Warn of words that are probably one label typed in two ways."""
    seen: dict[str, str] = {}
    for word in sorted(words):
        other = seen.setdefault(unicodedata.normalize("NFKC", word).casefold().rstrip("."), word)
        if other != word:
            source.warn(
                "lookalike_labels",
                "Column {column!r} of {source} has both {other!r} and {word!r}, which count as "
                "different. If they are the same, spell them alike.",
                column=column,
                other=other,
                word=word,
            )
            return


def type_columns(
    texts: dict[str, pd.Series], source: Source, separator: str
) -> dict[str, np.ndarray]:
    """Type columns of text. Whether 1,234 is over a thousand is settled by the other cells."""
    parsed = {}
    for name, column in texts.items():
        codes, distinct = pd.factorize(column.astype(object).where(column.notna(), ""))
        cells = [str(cell).strip() for cell in distinct]
        parsed[name] = codes, cells, [_readings(cell) for cell in cells]
    marks = {name: _marks(readings) for name, (_, _, readings) in parsed.items()}
    of_table = set().union(*marks.values())

    columns = {}
    for name, (codes, cells, readings) in parsed.items():
        mark = marks[name] or of_table
        open_cells = [
            cell
            for cell, (point, comma) in zip(cells, readings, strict=True)
            if point is not None and comma is not None and point != comma
        ]
        if not mark and open_cells:
            if all("." in cell for cell in open_cells):
                mark = {0}
            elif separator == ";" and not any("." in cell for cell in open_cells):
                mark = {1}
        if open_cells and len(mark) != 1:
            raise source.error(
                "In column {name!r} of {source}, {cell!r} could have a decimal mark or a thousands "
                "separator. Save the table with decimal points and no such separators.",
                name=name,
                cell=open_cells[0],
            )
        first = int(mark == {1})
        values = [pair[1 - first] if pair[first] is None else pair[first] for pair in readings]
        typed = _typed(cells, values)
        if typed.dtype == object:
            _report_lookalikes({cell for cell in typed if isinstance(cell, str)}, name, source)
        columns[name] = typed[codes]
    return columns


def as_numbers(column: pd.Series, source: Source, what: str) -> np.ndarray:
    """A column as floats, with NaN for empty cells; a word or an infinity is an error."""
    # Pandas would turn durations and dates into counts of their smallest unit.
    cells = column.dt.total_seconds() if column.dtype.kind == "m" else column
    cells = cells.astype(str) if cells.dtype.kind == "M" else cells
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = ~np.isfinite(values) & column.notna().to_numpy()
    if wrong.any():
        row = int(wrong.argmax())
        raise source.error(
            "Column {name!r} of {source} should hold {what}, but row {row} has {cell!r}. Correct "
            "that cell, or check the columns' names.",
            name=column.name,
            what=what,
            row=row + 1,
            cell=str(column.iloc[row]),
        )
    return values


def as_labels(column: pd.Series, source: Source) -> tuple[np.ndarray, list[str]]:
    """A code for each row and the label of each code. 4.0 is 4, but 1.10 is not 1.1."""
    codes, distinct = pd.factorize(column)
    labels = [text_of(value) for value in distinct]
    empty = np.isin(codes, [-1, *(i for i, label in enumerate(labels) if label in MISSING)])
    if empty.any():
        raise source.error(
            "Column {name!r} of {source} is empty in row {row}. Fill that cell or remove the row; "
            "the file may be truncated.",
            name=column.name,
            row=empty.argmax() + 1,
        )
    if all(re.fullmatch(r"[-+]?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?", name) for name in labels):
        numbers = [float(name.replace(",", ".")) for name in labels]
        if all(number.is_integer() and abs(number) < 2**53 for number in numbers):
            labels = [text_of(number) for number in numbers]
    names = sorted(set(labels), key=natural)
    _report_lookalikes(names, column.name, source)
    position = {name: index for index, name in enumerate(names)}
    return np.array([position[label] for label in labels], dtype=np.int64)[codes], names


def as_times(column: pd.Series, source: Source) -> np.ndarray:
    times = as_numbers(column, source, "times")
    if np.isnan(times).any():
        raise source.error(
            "Column {name!r} of {source} has no time in row {row}. Fill that cell or remove the "
            "row; the file may be truncated.",
            name=column.name,
            row=np.isnan(times).argmax() + 1,
        )
    return times
