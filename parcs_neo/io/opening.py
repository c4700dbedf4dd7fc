"""Finding a file's format, and handing over to its reader."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import neo
import pandas as pd

from parcs_neo._errors import (
    InputError,
    input_error,
)
from parcs_neo._notices import Option, phrase
from parcs_neo.io.formats.event_table import events_from_table
from parcs_neo.io.formats.registry import Format, format_of
from parcs_neo.io.formats.spike_table import spikes_from_table
from parcs_neo.io.source import PathLike, Source, progress, reading, source_of
from parcs_neo.io.text.column_names import LABEL, UNIT
from parcs_neo.io.times import chosen_unit
from parcs_neo.io.unit_table import NAME, UnitTable


def _files(source: Source, entry: Format) -> list[Path]:
    with reading(source, f"a {entry.title}"):
        return entry.files(source) if entry.files else [source.path]


@contextmanager
def opened(source: Source, format: str | None) -> Iterator[Format]:
    chosen_unit(source)
    _, entry = format_of(source, format)
    with progress(source, _files(source, entry)), reading(source, f"a {entry.title}"):
        yield entry


def holds_no(what: str, source: Source, entry: Format) -> InputError:
    if entry.spikes:
        advice = f"Read its spikes with read_spikes, and give the {what} in a file of their own."
    elif entry.table:
        advice = phrase("Read it with {it}.", it=Option("trials", python="read_trials"))
    else:
        maker = Option("event_start", python="read_events and trials_from_events")
        advice = phrase("Make trials from its events with {it}.", it=maker)
    return source.error(
        "{source} is a {title}, which gives no {what}. {advice}",
        title=entry.title,
        what=what,
        advice=advice,
    )


def general_table(
    source: Source, entry: Format, what: str, verbatim: Sequence[str] = ()
) -> pd.DataFrame:
    if entry.table is None or not entry.general:
        raise holds_no(what, source, entry)
    return entry.table(source, verbatim)


def spikes_of(source: Source, format: str | None) -> list[neo.SpikeTrain]:
    if format == "counts":
        raise source.error("Counts are not spike times. Read {source} with read_counts.")
    with opened(source, format) as entry:
        if entry.spikes:
            return entry.spikes(source)
        return spikes_from_table(general_table(source, entry, "spikes", UNIT), source)


def table_of(source: Source, format: str | None) -> pd.DataFrame:
    with opened(source, format) as entry:
        if entry.table is None:
            raise holds_no("trials", source, entry)
        return entry.table(source, ())


def events_of(source: Source, format: str | None) -> neo.Event:
    with opened(source, format) as entry:
        if entry.events:
            return entry.events(source)
        return events_from_table(general_table(source, entry, "events", LABEL), source)


def unit_table_of(given: PathLike | pd.DataFrame | None) -> UnitTable | None:
    if given is None:
        return None
    if isinstance(given, pd.DataFrame):
        return UnitTable.of(given, "The table of units")
    if not isinstance(given, str | os.PathLike):
        raise input_error(
            "`unit_table` must be a DataFrame or the path of a table, not a {type}.",
            type=type(given).__name__,
        )
    source = source_of(given, "any")
    with opened(source, None) as entry:
        if entry.table is None or not entry.general:
            raise source.error(
                "{source} is a {title}. Give `unit_table` a table with a row for each unit.",
                title=entry.title,
            )
        return UnitTable.of(entry.table(source, NAME), source)


def input_files(path: PathLike, format: str | None = None) -> list[Path]:
    """The files that a reader reads for this path."""
    source = source_of(path, "spike")
    return _files(source, format_of(source, format)[1])
