"""A sheet of a workbook: xlsx, xls or ods."""

import csv
import io
import zipfile
from collections.abc import Sequence

import pandas as pd

from parcs_neo._errors import not_among
from parcs_neo._labels import text_of
from parcs_neo.io.source import MAX_WORKBOOK_BYTES, Source, check_limit, reading
from parcs_neo.io.text.delimited import ONE_COLUMN, parse_table


def recognises(source: Source, head: bytes) -> bool:
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return True
    named = source.path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".ods")
    return head.startswith(b"PK") and (named or b"[Content_Types]" in head or b"xl/" in head)


def _unpacked_size(source: Source) -> int:
    if not zipfile.is_zipfile(source.path):
        return source.path.stat().st_size
    with zipfile.ZipFile(source.path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _cells(source: Source) -> list[list]:
    from python_calamine import CalamineWorkbook

    with source.path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    names = workbook.sheet_names
    if source.variable is not None:
        wanted = [name for name in names if name.casefold() == str(source.variable).casefold()]
        if not wanted:
            raise not_among("sheet", source.variable, names, source)
        names = wanted[:1]
    sheets = {name: workbook.get_sheet_by_name(name) for name in names}
    filled = [name for name, sheet in sheets.items() if sheet.start is not None]
    if not filled:
        raise source.error("{source} has no cells in {names}. Check the file.", names=names)
    if len(filled) > 1:
        largest = max(filled, key=lambda name: sheets[name].height)
        raise source.needs(
            "{source} has several sheets: {filled}. Choose one, as in `variable={variable}`.",
            {"variable": largest},
            filled=filled,
        )
    return sheets[filled[0]].to_python(nrows=source.rows)


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    with reading(source, "a workbook"):
        check_limit(source, _unpacked_size(source), MAX_WORKBOOK_BYTES, "bytes when unpacked")
        # As text, a sheet meets the same rules for titles, headers and numbers as any table.
        rows, text = _cells(source), io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
            [" ".join(text_of(cell).split()) for cell in row] for row in rows
        )
        separator = ONE_COLUMN if len(rows[0]) == 1 else "\t"
        return parse_table(text.getvalue(), source, verbatim, separator)
