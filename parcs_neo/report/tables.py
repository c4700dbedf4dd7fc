"""The report's tables, with their cells as text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from parcs_neo._labels import jsonable
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.display import format_p
from parcs_neo.analysis.results import SessionResult

MOST_ROWS = 250
MOST_UNFOLDED = 20
LONGEST_CELL = 400


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: list[list[str]]
    n_rows: int
    file: str
    note: str
    folded: bool


def cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:g}"
    text = "" if value is None or value is pd.NA else str(value)
    return text if len(text) <= LONGEST_CELL else text[:LONGEST_CELL] + "…"


def table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Iterable[Any]],
    file: str,
    *,
    note: str = "",
    folded: bool = False,
) -> Table:
    """A table that is folded or cut if it is long. `file` has all of its rows."""
    rows = list(rows)
    cells = [list(map(cell, row)) for row in rows[:MOST_ROWS]]
    return Table(title, columns, cells, len(rows), file, note, folded or len(rows) > MOST_UNFOLDED)


def of_frame(title: str, frame: pd.DataFrame, file: str, **options: Any) -> Table:
    return table(title, list(frame), frame.itertuples(index=False), file, **options)


def _small_p(p: float) -> str:
    """For p-values from a formula, whose smallest digits mean nothing."""
    return "< 0.0001" if p < 1e-4 else format_p(p)


def _signed(values: pd.Series) -> list[str]:
    return ["" if pd.isna(value) else f"{value:+.3g}" for value in values]


def spans_of(first: pd.Series, last: pd.Series) -> list[str]:
    return [f"{a} to {b}" for a, b in zip(first, last, strict=True)]


def _effects(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    shown = pd.DataFrame({"trial": frame["trial"], "channel": frame["channel"], **columns})
    shown["step"] = _signed(frame["step"])
    if frame["rate_step"].notna().any():
        shown["spikes/s"] = _signed(frame["rate_step"])
    return shown.assign(q=[_small_p(q) for q in frame["q_value"]])


def _series_tables(kind: str, changes: ChangePoints) -> list[Table]:
    tests = changes.candidates
    tested = zip(tests["trial"], map(format_p, tests["p_value"]), tests["accepted"], strict=True)
    part = changes.participation.query("took_part") if len(changes.matrix.channels) > 1 else None
    tables = [of_frame(f"{kind} changes", changes._table(), "changes.csv")]
    if part is not None:
        part = part.sort_values(["trial", "share"], ascending=[True, False])
        tables.append(
            of_frame(
                f"{kind} channels that changed",
                _effects(part, share=[f"{share:.0%}" for share in part["share"]]),
                "participation.csv",
                note="The step is in the analysed values, and q is its p-value, corrected for "
                "testing many channels.",
            )
        )
    rows = [(trial, p, "yes" if accepted else "no") for trial, p, accepted in tested]
    title = f"{kind} tests, in the order made"
    return [*tables, table(title, ["trial", "p", "significant"], rows, "result.json", folded=True)]


def session_tables(session: SessionResult) -> list[Table]:
    tables = _series_tables("Neural", session.neural) if session.neural else []
    if (units := session.unit_changes) is not None:
        interval = {"95% interval": spans_of(units["first_trial"], units["last_trial"])}
        shown = _effects(units, **interval, shape=units["shape"])
        tables.append(of_frame("Changes unit by unit", shown, "unit_changes.csv"))
    return tables + (_series_tables("Behavioural", session.behaviour) if session.behaviour else [])


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(item)}" for key, item in value.items())
    return ", ".join(map(_setting, value)) if isinstance(value, list) else str(value)


def settings_table(settings: dict[str, Any]) -> Table:
    rows = [
        (key, _setting(value)) for key, value in jsonable(settings).items() if value is not None
    ]
    return table("Settings", ["setting", "value"], rows, "result.json", folded=True)
