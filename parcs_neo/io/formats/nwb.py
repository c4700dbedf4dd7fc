"""The units and the trials of an NWB file. The standard fixes its times as seconds."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import neo
import numpy as np
import pandas as pd

from parcs_neo._errors import not_among
from parcs_neo._labels import text_of
from parcs_neo._notices import phrase
from parcs_neo.io.facts import plain_facts
from parcs_neo.io.formats.nwb_tables import ragged_rows, single_columns, unit_facts, values
from parcs_neo.io.source import MAX_SPIKES, Source, check_limit, missing_extra, reading
from parcs_neo.io.times import spikes_in_seconds
from parcs_neo.io.trains import spike_trains, unit_ids
from parcs_neo.io.units import chosen_units


def recognises(source: Source, head: bytes) -> bool:
    if source.path.suffix.lower() == ".nwb":
        return True
    if not head.startswith(b"\x89HDF"):
        return False
    import h5py

    with reading(source, "HDF5"), h5py.File(source.path, "r") as file:
        return "nwb_version" in file.attrs


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        from pynwb import NWBHDF5IO
    except ImportError as error:
        raise missing_extra(source, "nwb") from error
    with reading(source, "NWB"), warnings.catch_warnings():
        # Pynwb remarks on old schemas and on parts of the file that are not used here.
        warnings.filterwarnings("ignore", module="hdmf|pynwb")
        with NWBHDF5IO(str(source.path), "r") as file:
            yield file.read()


def _subtract_intervals(intervals: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    for start, stop in gaps:
        before = np.column_stack([intervals[:, 0], np.minimum(intervals[:, 1], start)])
        after = np.column_stack([np.maximum(intervals[:, 0], stop), intervals[:, 1]])
        parts = np.concatenate([before, after])
        intervals = parts[parts[:, 1] > parts[:, 0]]
    return intervals[np.argsort(intervals[:, 0])]


def _invalid_times(nwb: Any) -> np.ndarray:
    if (table := nwb.invalid_times) is None or not len(table):
        return np.empty((0, 2))
    return np.column_stack([values(table, "start_time"), values(table, "stop_time")])


def _observed(nwb: Any, rows: np.ndarray, source: Source) -> list[np.ndarray] | None:
    """When each unit was observed, less the times that the file marks as invalid."""
    invalid = _invalid_times(nwb)
    if "obs_intervals" in nwb.units.colnames:
        observed = [part.reshape(-1, 2) for part in ragged_rows(nwb.units, "obs_intervals", rows)]
    elif len(invalid):
        observed = [np.array([[-np.inf, np.inf]])] * rows.size
    else:
        return None
    if any(np.isnan(part).any() or (part[:, 1] < part[:, 0]).any() for part in observed):
        raise source.error(
            "{source} has obs_intervals that are NaN or run backwards. Correct them."
        )
    if not len(invalid):
        return observed
    source.warn(
        "invalid_times",
        "The {n} invalid_times of {source} count as time that was not recorded.",
        n=len(invalid),
    )
    return [_subtract_intervals(part, invalid) for part in observed]


def read_spikes(source: Source) -> list[neo.SpikeTrain]:
    with _opened(source) as nwb:
        table = nwb.units
        if table is None or "spike_times" not in table.colnames:
            raise source.error("{source} has no units with spike times. Give the sorted file.")
        check_limit(source, len(table["spike_times"].target.data), MAX_SPIKES, "spikes")
        ids = unit_ids([text_of(value) for value in table.id.data[:]], source)
        kept = chosen_units(source, dict(zip(ids, unit_facts(nwb), strict=True)))
        rows = np.flatnonzero([name in kept for name in ids])
        units = dict(zip(kept, ragged_rows(table, "spike_times", rows), strict=True))
        observed = dict(zip(kept, _observed(nwb, rows, source) or [], strict=False))
    units, observed = (spikes_in_seconds(own, source, fixed="s") for own in (units, observed))
    return spike_trains(units, source, kept, observed)


def unit_columns(source: Source) -> pd.DataFrame:
    """The columns by which units can be selected."""
    with _opened(source) as nwb:
        return pd.DataFrame(map(plain_facts, unit_facts(nwb))).drop(columns="id")


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    with _opened(source) as nwb:
        tables = dict(nwb.intervals or {})
        if nwb.trials is not None:
            tables["trials"] = nwb.trials
        if source.variable is not None and source.variable not in tables:
            raise not_among("table of intervals", source.variable, tables, source)
        table = tables.get(source.variable or "trials")
        if table is None or not len(table):
            others = phrase(
                ", or choose among {names} with `variable`", names=tables, source=source
            )
            raise source.error(
                "{source} has no trials table. Give the trials in a file of their own{others}.",
                others=others if tables else "",
            )
        columns = single_columns(table)
        # The column timeseries points at signals, and holds no data of its own.
        lost = [name for name in table.colnames if name not in (*columns, "timeseries")]
        frame = pd.DataFrame({**columns, "id": np.asarray(table.id.data[:])})
        if table is not nwb.invalid_times and len(invalid := _invalid_times(nwb)):
            frame.attrs["invalid_times"] = invalid.tolist()
    if frame.columns.str.strip().is_unique:
        frame.columns = frame.columns.str.strip()
    if lost:
        source.warn(
            "fields_left_out",
            "Left out the columns {lost} of {source}: not one number or word for each trial.",
            lost=lost,
        )
    frame.attrs["time_unit"] = "s"
    return frame
