"""The readers that users call."""

from typing import Any

from parcs_neo.io._count_table import counts_from_table, looks_like_counts
from parcs_neo.io._delimited import read_table
from parcs_neo.io._names import UNIT
from parcs_neo.io._source import source_of
from parcs_neo.io._spike_table import spikes_from_table


def read_spikes(path: Any, *, format: str | None = None, **options: Any) -> Any:
    """Read the spike times of each unit."""
    source = source_of(path, "spike", **options)
    return spikes_from_table(read_table(source, UNIT), source)


def read_counts(path: Any, **options: Any) -> Any:
    """Read a ready table of spike counts."""
    source = source_of(path, "spike", **options)
    return counts_from_table(read_table(source), source)


def holds_counts(path: Any, *, format: str | None = None, **options: Any) -> bool:
    """Whether a file is a table of counts and not of spike times."""
    source = source_of(path, "spike", rows=2000, **options)
    return format == "counts" or looks_like_counts(read_table(source), source)


def read_trials(path: Any, *, format: str | None = None, **options: Any) -> Any:
    """Read a table with one row a trial."""
    return read_table(source_of(path, "trial", **options))
