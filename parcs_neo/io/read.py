"""The readers that users call."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import neo
import pandas as pd

from parcs_neo._errors import (
    InputError,
    collect_warnings,
    hands_on_warnings,
)
from parcs_neo.io.facts import OF_COLUMNS, SharedFacts
from parcs_neo.io.formats.count_table import counts_from_table, looks_like_counts
from parcs_neo.io.formats.registry import format_of
from parcs_neo.io.opening import (
    events_of,
    general_table,
    opened,
    spikes_of,
    table_of,
    unit_table_of,
)
from parcs_neo.io.source import PathLike, reading, source_of
from parcs_neo.io.spike_checks import warn_of_events
from parcs_neo.io.units import chosen_units

_PREVIEW_ROWS = 2000


@hands_on_warnings
def read_spikes(
    path: PathLike,
    *,
    format: str | None = None,
    time_unit: str | None = None,
    sampling_rate: float | None = None,
    variable: str | None = None,
    columns: Sequence[str] | None = None,
    select: Mapping[str, Any] | None = None,
    unit_table: PathLike | pd.DataFrame | None = None,
) -> list[neo.SpikeTrain]:
    """Read the spike times of each unit.

    Parameters
    ----------
    path : str or Path
        A file, or the folder of a sorter or a recording system.
    format : str, optional
        "kilosort", "neuroscope", "alf", "nwb", "neo", "matlab", "excel", "parquet", "npy" or
        "table".
        By default it is recognised from the content or the name.
    time_unit : {"s", "ms", "us", "samples"}, optional
        The unit of the times, or the length of a tick, such as "10 ms". By default it is what the
        format or a header such as ``time (ms)`` states, and otherwise seconds, where that is
        plausible. A sorter's times are always samples.
    sampling_rate : float, optional
        In Hz, for times in samples when the files state no rate.
    variable : str, optional
        A MATLAB variable, such as ``"RAW.Nrast"``, or a workbook's sheet.
    columns : sequence of str, optional
        A name for each of the file's columns, in order, such as ``["time", "unit"]``.
    select : mapping, optional
        The values to keep in columns that describe units, such as ``{"label": ["good"]}``, or
        comparisons, such as ``{"depth": ">600"}``.
    unit_table : path or pandas.DataFrame, optional
        A row for each unit, with its name under ``unit``. The other columns, such as ``area``,
        join the trains' annotations, and `select` can use them.

    Returns
    -------
    list of neo.SpikeTrain
        Sorted times in seconds. Each train is named by its unit's id, in natural order. The
        annotation ``limits_known`` is false if ``t_start`` and ``t_stop`` merely enclose the
        spikes; ``obs_intervals``, where the file gives them, is an (n, 2) array in seconds.

    Warns
    -----
    ParcsWarning
        For whatever is left out, such as clusters labelled as noise. The warnings stay with
        the trains, and results made from them list them too.
    """
    source = source_of(
        path,
        "spike",
        time_unit=time_unit,
        sampling_rate=sampling_rate,
        variable=variable,
        columns=columns,
        select=select,
        unit_table=unit_table_of(unit_table),
    )
    return spikes_of(source, format)


@hands_on_warnings
def read_counts(
    path: PathLike,
    *,
    variable: str | None = None,
    columns: Sequence[str] | None = None,
    select: Mapping[str, Any] | None = None,
    unit_table: PathLike | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Read a ready table of spike counts, with a row for each trial and a column for each unit.

    Parameters
    ----------
    path : str or Path
        Delimited text, a workbook, a MATLAB file or a NumPy array.
    variable, columns, select, unit_table : optional
        As for `read_spikes`.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``trial``: the file's trial column, or else 1, 2, ... Empty cells are NaN.
        What `unit_table` says goes with it, in its ``attrs``, to `analyse_session`.
    """
    source = source_of(path, "spike", variable=variable, columns=columns, select=select)
    source = replace(source, unit_table=unit_table_of(unit_table))
    with opened(source, None) as entry:
        counts = counts_from_table(general_table(source, entry, "counts"), source)
    facts = chosen_units(source, {str(name): {} for name in counts})
    counts = counts[list(facts)]
    counts.attrs[OF_COLUMNS] = SharedFacts(facts)
    warn_of_events(list(facts), source)
    return counts


def holds_counts(
    path: PathLike,
    *,
    format: str | None = None,
    variable: str | None = None,
    columns: Sequence[str] | None = None,
) -> bool:
    """Whether a file is a table of counts and not of spike times, judged by its first rows."""
    source = source_of(path, "spike", variable=variable, columns=columns, rows=_PREVIEW_ROWS)
    if format == "counts":
        return True
    _, entry = format_of(source, format)
    # The reader that follows gives the warnings, and any error.
    with collect_warnings(quiet=True), suppress(InputError), reading(source, f"a {entry.title}"):
        return looks_like_counts(general_table(source, entry, "counts"), source)
    return False


@hands_on_warnings
def read_trials(
    path: PathLike,
    *,
    format: str | None = None,
    variable: str | None = None,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a table with one row a trial.

    Parameters
    ----------
    path : str or Path
        The file.
    format : str, optional
        "table", "excel", "parquet", "nwb", "alf", "bids", "matlab", "bpod", "psychopy", "fed3"
        or "npy". By default it is recognised from the content or the name.
    variable : str, optional
        A MATLAB matrix or struct, a workbook's sheet, NWB's table of intervals or PsychoPy's loop.
    columns : sequence of str, optional
        A name for each of the file's columns, in order. With neither these nor a header, the
        columns are called "1", "2", ...

    Returns
    -------
    pandas.DataFrame
        Numbers are in the file's own unit, and ``attrs["time_unit"]`` is "s" where the format
        fixes it. Only empty cells, NaN, NA and n/a are missing: ``None`` stays a word.
    """
    frame = table_of(source_of(path, "trial", variable=variable, columns=columns), format)
    frame.attrs.pop("unnamed", None)
    return frame


@hands_on_warnings
def read_events(
    path: PathLike,
    *,
    format: str | None = None,
    time_unit: str | None = None,
    sampling_rate: float | None = None,
    columns: Sequence[str] | None = None,
    subject: str | None = None,
    arrays: Mapping[str, str] | Sequence[str] | None = None,
) -> neo.Event:
    """Read a rig's event log.

    Parameters
    ----------
    path : str or Path
        The file.
    format : str, optional
        "medpc", "pycontrol", "bpod", "bids", "fed3", "neo", or "table", "excel", "parquet",
        "matlab" or "npy" for a table of time and event. By default it is recognised from the
        content or the name.
    time_unit, sampling_rate, columns : optional
        As for `read_spikes`. Bpod, pyControl and FED3 fix their own unit.
    subject : str, optional
        Whose box to read, in a MED-PC file with several.
    arrays : mapping or sequence of str
        Needed for MED-PC: the letters of the arrays that hold times, or those letters with a
        label for each, such as ``{"M": "left", "N": "right"}``. The label ``"time.code"``
        decodes an array whose three decimals are each event's code, which becomes its label.

    Returns
    -------
    neo.Event
        Sorted times in seconds, with a label for each.
    """
    source = source_of(
        path,
        "trial",
        time_unit=time_unit,
        sampling_rate=sampling_rate,
        columns=columns,
        subject=subject,
        arrays=arrays,
    )
    return events_of(source, format)
