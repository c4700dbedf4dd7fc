"""Bpod's SessionData. Within a trial it gives seconds from that trial's start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import pandas as pd

from parcs_neo.io.events.log import as_event
from parcs_neo.io.formats import mat_file, matlab
from parcs_neo.io.source import Source, reading

Trial = dict[str, np.ndarray]


def _session(source: Source) -> dict[str, Any] | None:
    name = source.variable or "SessionData"
    session = dict(mat_file.walk(mat_file.load(replace(source, variable=name)))).get(name)
    return session if isinstance(session, dict) and "RawEvents" in session else None


def recognises(source: Source, head: bytes) -> bool:
    if source.role == "spike" or source.variable not in (None, "SessionData"):
        return False
    return matlab.recognises(source, head) and _session(source) is not None


def _fields(struct: Any) -> Trial:
    fields = struct if isinstance(struct, dict) else {}
    return {name: np.asarray(times, dtype=float) for name, times in fields.items()}


def _trials(source: Source) -> tuple[dict[str, Any], np.ndarray, list[Trial], list[Trial]]:
    """The session, its trials' starts, and the times of state entries and events in each."""
    session = _session(source)
    if session is None:
        raise source.error("{source} has no SessionData with RawEvents. Check that Bpod saved it.")
    with reading(source, "a Bpod session"):
        trials = session["RawEvents"]["Trial"]
        trials = trials if isinstance(trials, list) else [trials]
        starts = np.asarray(session["TrialStartTimestamp"], dtype=float).ravel()
        if starts.size != len(trials):
            raise ValueError(f"{len(trials)} trials, but {starts.size} start times")
        states = [
            {name: visits.reshape(-1, 2)[:, 0] for name, visits in _fields(t["States"]).items()}
            for t in trials
        ]
        return session, starts, states, [_fields(trial.get("Events")) for trial in trials]


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    session, starts, states, events = _trials(source)
    columns: dict[str, Any] = {"trial": np.arange(1, starts.size + 1), "start_time": starts}
    fields = {name: matlab.as_column(value) for name, value in session.items()}
    extras = {name: cells for name, cells in fields.items() if cells is not None and cells.size}
    extras.pop("TrialStartTimestamp", None)
    if len(extras.get("TrialEndTimestamp", [])) == starts.size:
        columns["stop_time"] = extras.pop("TrialEndTimestamp")

    for name in dict.fromkeys(name for trial in states for name in trial):
        entries = np.array([np.fmin.reduce(t.get(name, []), initial=np.nan) for t in states])
        defined = np.array([name in trial for trial in states])
        # A state that a trial did not have could not be visited: that is missing, not a failure.
        visited = np.isfinite(entries).astype(int)
        label = f"state_{name}" if name in columns else name
        columns[label] = visited if defined.all() else np.where(defined, visited, np.nan)
        columns[f"{label}_time"] = starts + entries
    for name in sorted({name for trial in events for name in trial}):
        columns[f"n_{name}"] = [int(np.isfinite(trial.get(name, [])).sum()) for trial in events]

    if lost := [name for name, cells in extras.items() if cells.size != starts.size]:
        source.warn(
            "fields_left_out",
            "Left out {lost} of {source}: not one value for each of {n} trials.",
            lost=lost,
            n=starts.size,
        )
    own = {name: cells for name, cells in extras.items() if name not in (*lost, *columns)}
    frame = pd.DataFrame(columns | own)
    frame.attrs["time_unit"] = "s"
    return frame


def read_events(source: Source) -> neo.Event:
    _, starts, states, events = _trials(source)
    times, labels = list(starts), ["trial_start"] * starts.size
    for start, *parts in zip(starts, states, events, strict=True):
        for name, offsets in (item for part in parts for item in part.items()):
            occurred = offsets[np.isfinite(offsets)]
            times.extend(start + occurred)
            labels.extend([name] * occurred.size)
    return as_event(np.array(times), labels, source)
