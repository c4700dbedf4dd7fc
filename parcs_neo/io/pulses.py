"""Sync pulses, from a file of their own or from an event log."""

from dataclasses import replace

import numpy as np
import pandas as pd

from parcs_neo._errors import (
    not_among,
)
from parcs_neo._labels import text_of
from parcs_neo.io.events.log import check_events
from parcs_neo.io.formats.event_table import events_from_table, seconds_of
from parcs_neo.io.opening import (
    general_table,
    holds_no,
    opened,
)
from parcs_neo.io.source import PathLike, Source, source_of
from parcs_neo.io.text.column_names import LABEL, TIME, find_column


def _pulses(frame: pd.DataFrame, column: str, source: Source) -> np.ndarray:
    times = seconds_of(frame, column, source)
    check_events(times, np.full(times.size, "pulse"), source)
    return np.sort(times)


def read_pulses(
    path: PathLike,
    *,
    label: str | None = None,
    time_unit: str | None = None,
    sampling_rate: float | None = None,
) -> np.ndarray:
    """Sorted sync pulses in seconds: a file's one column, or a log's events with this label.

    A file of one column ignores `label`, so that one label can serve a pair of files. In a MED-PC
    file the label is an array's letter.
    """
    source = source_of(path, "trial", time_unit=time_unit, sampling_rate=sampling_rate)
    with opened(source, None) as entry:
        if entry.general and not entry.events:
            frame = general_table(source, entry, "pulses", LABEL)
            if frame.shape[1] == 1:
                return _pulses(frame, frame.columns[0], source)
            time = find_column(frame, TIME, source)
            if time and label is None and not find_column(frame, LABEL, source):
                return _pulses(frame, time, source)
            events = events_from_table(frame, source)
        elif entry.events is None:
            raise holds_no("pulses", source, entry)
        else:
            events = entry.events(replace(source, arrays=None if label is None else [label]))
    labels = sorted(set(events.labels))
    if label is None and len(labels) > 1:
        raise source.error(
            "{source} has several kinds of event: {labels:40}. Name the pulses with `sync_label`.",
            labels=labels,
        )
    wanted = labels[0] if label is None else text_of(label)
    if wanted not in labels:
        raise not_among("event", wanted, labels, source)
    return np.array(events.magnitude[events.labels == wanted])
