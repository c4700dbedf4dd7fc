"""A lab's own table of sessions, as the source of their animals and of given trials."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from parcs_neo._errors import InputError, listing, warn
from parcs_neo._labels import text_of
from parcs_neo._notices import clipped
from parcs_neo._options import Words
from parcs_neo.adapters.table import column
from parcs_neo.io import read_trials

#: All but `file` name columns.
TABLE_KEYS = {"file": str, "name": str, "animal": str, "behaviour_changes": Words}


def _trial(cell: Any, heading: str, file: str) -> int:
    try:
        return int(text_of(cell))
    except ValueError:
        raise InputError(
            f"Column {heading!r} of {file} has {clipped(text_of(cell))!r}, which is no trial "
            "number. Give one whole number in a cell, or leave it empty."
        ) from None


def _as_read(name: str, cells: pd.Series) -> str:
    """A session's name as it would come out of this column, where 007 may have become 7."""
    if cells.dtype.kind in "iuf":
        with suppress(ValueError):
            return text_of(int(name) if name.isdecimal() else float(name.replace("_", "?")))
    return name


def read_session_table(
    keys: Mapping[str, Any], folder: Path, names: Sequence[str], excluded: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """The `animal` and `behaviour_changes` of each named session, where `keys` asks for them."""
    file, animal, changes = (keys.get(key) for key in ("file", "animal", "behaviour_changes"))
    if not (file and keys.get("name") and (animal or changes)):
        raise InputError(
            "[session_table] needs a file, the column that has each session's name, and a column "
            "for animal or behaviour_changes."
        )
    table = read_trials(folder / Path(file).expanduser())
    wanted = filter(None, [keys["name"], animal, *(changes or ())])
    table = pd.DataFrame({name: column(table, name, Path(file).name) for name in wanted})
    labels = table[keys["name"]].dropna().map(text_of)
    if labels.duplicated().any():
        twice = listing(labels[labels.duplicated()].unique())
        raise InputError(f"{file} has several rows for {twice}. Give each session one row.")
    rows = {label: table.loc[index].dropna() for index, label in labels.items()}
    label = {name: _as_read(name, table[keys["name"]]) for name in [*names, *excluded]}
    if absent := [name for name in names if label[name] not in rows]:
        raise InputError(
            f"Column {keys['name']!r} of {file} lacks these sessions: {listing(absent)}. Add a row "
            "for each, or name them in `exclude`."
        )
    if spare := [name for name in rows if name not in label.values()]:
        template = "{file} has rows for sessions not in the study: {names:40}."
        warn("spare_sessions", template, file=Path(file).name, names=spare)
    sessions: dict[str, dict[str, Any]] = {name: {} for name in names}
    for name, values in sessions.items():
        row = rows[label[name]]
        if animal in row:
            values["animal"] = text_of(row[animal])
        if changes:
            filled = [heading for heading in changes if heading in row]
            values["behaviour_changes"] = tuple(_trial(row[c], c, file) for c in filled)
    return sessions
