"""DataFrames of spike times, which must never pass for a series of trials or for counts."""

from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, input_error
from parcs_neo._labels import natural, text_of
from parcs_neo.adapters.libraries import HeldUnit
from parcs_neo.adapters.table import trial_column
from parcs_neo.core.types import Floats
from parcs_neo.io.formats.spike_table import OWNER, units_in_rows
from parcs_neo.io.seconds import seconds
from parcs_neo.io.source import NeedsOption, Source
from parcs_neo.io.text.column_names import TIME, UNIT, find_column, key
from parcs_neo.io.time_units import stated_unit, ticks_per_second

_SOURCE = Source("the table of spikes", "spike")
# Fewer rows than this can rise within their groups by chance.
_MANY_ROWS = 30


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With its named index among its columns, and text for their names."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return (frame.reset_index(levels) if levels else frame).rename(columns=str)


def _means(frame: pd.DataFrame, meanings: tuple[str, ...]) -> bool:
    names = (key(str(name)) for name in (*frame.columns, *frame.index.names) if name is not None)
    return any(name in meanings or name.removesuffix("s") in meanings for name in names)


def _column_of_arrays(frame: pd.DataFrame) -> str | None:
    """As in the DataFrame of an NWB file's units, which has a row for each unit."""
    for name, cells in frame.items():
        if cells.dtype == object and key(str(name)).removesuffix("s") in TIME:
            return str(name) if len(cells) and all(map(np.ndim, cells)) else None
    return None


def is_spike_frame(frame: Any) -> bool:
    """Whether the names of a table's columns say that it holds spike times."""
    if not isinstance(frame, pd.DataFrame) or not _means(frame, TIME):
        return False
    if _column_of_arrays(frame):
        return True
    trials = trial_column(frame)
    return _means(frame, UNIT) and (trials is None or not trials.is_unique)


def are_like_spikes(values: Floats) -> bool:
    """Whether, whatever they are called, one column has ids and another their rising times."""
    if len(values) < _MANY_ROWS or not 2 <= values.shape[1] <= 4:
        return False
    for ids in values.T:
        if (ids % 1 == 0).all() and 1 < np.unique(ids).size <= len(ids) / 3:
            order = np.argsort(ids, kind="stable")
            steps = np.diff(values[order], axis=0)[np.diff(ids[order]) == 0]
            rising = (steps >= 0).all(axis=0) & ((steps > 0).mean(axis=0) > 0.95)
            # Spikes are irregular, unlike a row's number.
            if (rising & (steps.std(axis=0) > 0.2 * steps.mean(axis=0))).any():
                return True
    return False


def not_trials() -> InputError:
    return InputError(
        "These are spike times, not a series of trials. Count them in each trial first, with "
        "bin_trials or analyse_session, which take a table with the columns unit and time."
    )


def _row_units(frame: pd.DataFrame, time: str) -> list[HeldUnit]:
    unit = find_column(frame, (*UNIT, "id"), _SOURCE)
    names = frame.index if unit is None else frame[unit]
    columns = {name: cells.to_numpy() for name, cells in frame.items()}
    units = []
    for row, name in enumerate(names):
        facts = {column: cells[row] for column, cells in columns.items() if column != unit}
        observed = facts.pop("obs_intervals", None)
        units.append(HeldUnit(text_of(name), facts.pop(time), facts, observed))
    return units


def frame_units(frame: pd.DataFrame) -> tuple[list[HeldUnit], bool]:
    """The units of a table with a row for each spike or unit, and whether it states a time unit."""
    frame = _flat(frame)
    if not frame.columns.is_unique:
        raise input_error("Several columns of the spikes share a name. Give each its own.")
    time = _column_of_arrays(frame) or str(find_column(frame, TIME, _SOURCE))
    stated = stated_unit(time if key(time) else f"time ({time})")
    if stated == "samples":
        raise input_error(
            "Column {time!r} of the spikes is in samples. Divide it by the sampling rate, and call "
            "it time.",
            time=time,
        )
    if frame[time].dtype.kind == "m":
        frame, stated = frame.assign(**{time: frame[time].dt.total_seconds()}), "s"
    if _column_of_arrays(frame):
        units = _row_units(frame, time)
    else:
        try:
            times, facts = units_in_rows(frame, time, find_column(frame, OWNER, _SOURCE), _SOURCE)
        except NeedsOption as need:
            raise input_error(
                "The table of spikes holds more than one {name}. Give the rows of one.",
                name=next(iter(need.guess["select"])),
            ) from None
        units = [HeldUnit(name, times[name], facts[name]) for name in sorted(times, key=natural)]
    if (ticks := ticks_per_second(stated or "s")) != 1:
        units = [unit._replace(times=seconds(unit.times, "The spikes") / ticks) for unit in units]
    return units, stated is not None
