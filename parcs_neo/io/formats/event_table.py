"""Events from a table of time and label."""

from collections.abc import Sequence
from dataclasses import replace

import neo
import numpy as np
import pandas as pd
import quantities as pq

from parcs_neo._errors import InputError, listing
from parcs_neo.io.formats.spike_table import check_one_clock, labels_of, times_of
from parcs_neo.io.source import NeedsOption, Source
from parcs_neo.io.text.column_names import LABEL, TIME, find_column, stated_unit
from parcs_neo.io.text.header import unnamed
from parcs_neo.io.times import to_seconds


def as_event(times: np.ndarray, labels: Sequence[str] | np.ndarray, source: Source) -> neo.Event:
    """An Event in time order, from seconds. Simultaneous events keep the file's order."""
    if not times.size:
        raise InputError(f"{source} holds no events. Check that the session ran and was saved.")
    if not np.isfinite(times).all():
        raise InputError(f"{source} has an event whose time is NaN or infinite. Remove it.")
    order = np.argsort(times, kind="stable")
    names = np.asarray(labels, dtype=str)[order]
    return neo.Event(times[order], labels=names, units=pq.s, file_origin=source.name)


def seconds_of(frame: pd.DataFrame, column: str, source: Source) -> np.ndarray:
    times = times_of(frame[column], source)
    if frame.attrs.get("time_unit") == "s":
        return times
    return to_seconds(times, source, stated_unit(column))


def events_from_table(frame: pd.DataFrame, source: Source) -> neo.Event:
    time, label = find_column(frame, TIME, source), find_column(frame, LABEL, source)
    if time is not None and label is None and frame.shape[1] == 2:
        label = str(frame.columns.drop(time)[0])
    if time is None or label is None:
        names = [f"other{index + 1}" for index in range(frame.shape[1])]
        distinct = frame.nunique().to_numpy() * [kind.kind in "iuf" for kind in frame.dtypes]
        names[int(distinct.argmin())], names[int(distinct.argmax())] = "event", "time"
        found = "has no header" if unnamed(frame) else f"has the columns {listing(frame)}"
        raise NeedsOption(
            f"{source} {found}, but an event log needs the columns time and event. Name the "
            f"columns in order, as in {source.naming(*names[:8])}.",
            columns=names,
        )
    codes, names = labels_of(frame[label], source)
    times = seconds_of(frame, time, source)
    check_one_clock(frame, times, replace(source, role="trial"))
    return as_event(times, np.array(names)[codes], source)
