"""Events from a table of time and label."""

from dataclasses import replace

import neo
import numpy as np
import pandas as pd

from parcs_neo._notices import phrase
from parcs_neo.io.events.log import as_event
from parcs_neo.io.source import Source
from parcs_neo.io.text.cells import as_labels, as_times
from parcs_neo.io.text.column_names import LABEL, TIME, find_column
from parcs_neo.io.text.header import unnamed
from parcs_neo.io.timeline import check_one_clock
from parcs_neo.io.times import events_in_seconds


def seconds_of(frame: pd.DataFrame, column: str, source: Source) -> np.ndarray:
    times = as_times(frame[column], source)
    return events_in_seconds(times, source, column, frame.attrs.get("time_unit"))


def events_from_table(frame: pd.DataFrame, source: Source) -> neo.Event:
    time, label = find_column(frame, TIME, source), find_column(frame, LABEL, source)
    if time is not None and label is None and frame.shape[1] == 2:
        label = str(frame.columns.drop(time)[0])
    if time is None or label is None:
        names = [f"other{index + 1}" for index in range(frame.shape[1])]
        distinct = frame.nunique().to_numpy() * [kind.kind in "iuf" for kind in frame.dtypes]
        names[int(distinct.argmin())], names[int(distinct.argmax())] = "event", "time"
        found = "no header" if unnamed(frame) else phrase("the columns {all}", all=frame.columns)
        raise source.needs(
            "{source} has {found}, but an event log needs the columns time and event. Name the "
            "columns in order, as in `columns={columns}`.",
            {"columns": names},
            found=found,
        )
    codes, names = as_labels(frame[label], source)
    times = seconds_of(frame, time, source)
    check_one_clock(frame, times, replace(source, role="trial"))
    return as_event(times, np.array(names)[codes], source)
