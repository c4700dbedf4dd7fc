"""Choosing units, and turning their times into spike trains."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from parcs_neo._errors import InputError, listing, not_among, warn
from parcs_neo._labels import as_list, natural, text_of
from parcs_neo.io.source import MAX_UNITS, Source, check_limit
from parcs_neo.io.times import doubt_about_seconds, ticks_per_second, unknown_unit

Units = dict[str, np.ndarray]


def selected(
    source: Source, size: int, columns: Iterable[str], load: Callable[[str], Any]
) -> np.ndarray:
    """Which rows `select` keeps. `load` is asked only for the columns that it names."""
    keep = np.ones(size, dtype=bool)
    if source.select is not None and not isinstance(source.select, Mapping):
        raise InputError("select= maps a column to its values, as in {'label': ['good']}.")
    known = {name.casefold(): name for name in columns}
    for name, wanted in (source.select or {}).items():
        if (column := known.get(str(name).strip().casefold())) is None:
            raise not_among("column of units", name, known.values(), source.name)
        codes, kinds = pd.factorize(pd.Series(load(column)), use_na_sentinel=False)
        present = [text_of(value) for value in kinds]
        folded = [value.casefold() for value in present]
        values = [text_of(value).casefold() for value in as_list(wanted)]
        # One list of values serves many sessions, and not each has every value.
        absent = [value for value in values if value not in folded]
        if absent and len(absent) == len(values):
            raise not_among(column, absent[0], sorted(present, key=natural), source.name)
        if absent:
            warn(f"No unit of {source} has the {column} {listing(absent)}.")
        keep &= np.isin(folded, values)[codes]
    if source.select and not keep.any():
        raise InputError(
            f"No unit of {source} meets all of select= (--select-units). Ask for less."
        )
    return keep


def report_left_out(source: Source, names: Sequence[str], total: int, reason: str) -> None:
    if len(names):
        warn(f"Left out {len(names)} of {total} units of {source} ({reason}): {listing(names)}.")


def keep_selected(source: Source, units: Units, table: pd.DataFrame | None = None) -> Units:
    """Apply `select` to the units' names, or to a table with a row for each unit."""
    names = list(units)
    table = pd.DataFrame({"unit": names}) if table is None else table
    keep = selected(source, len(names), table, table.__getitem__)
    lost = [name for name, kept in zip(names, keep, strict=True) if not kept]
    report_left_out(source, lost, len(names), "not selected")
    return {name: units[name] for name, kept in zip(names, keep, strict=True) if kept}


def distinct(names: list[str], source: Source) -> list[str]:
    """The names, with each unit's position added where several share one."""
    shared = {name for name, count in Counter(names).items() if count > 1}
    if shared:
        warn(f"Units of {source} share the ids {listing(sorted(shared))}: positions were added.")
    return [f"{name}#{n}" if name in shared else name for n, name in enumerate(names, 1)]


def group_times(ids: np.ndarray, times: np.ndarray, source: Source) -> dict[int, np.ndarray]:
    """The times of each whole-number id, as floats."""
    if not ids.size:
        return {}
    # NumPy's stable sort is a radix sort for 16 bits, and several times faster.
    small = ids.min() >= 0 and ids.max() < 2**16
    keys = np.asarray(ids, dtype=np.uint16 if small else np.int64)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    starts = np.flatnonzero(keys[1:] != keys[:-1]) + 1
    check_limit(source, starts.size + 1, MAX_UNITS, "units")
    times = np.asarray(times)
    return {
        int(keys[start]): times[rows].astype(np.float64, copy=False)
        for start, rows in zip([0, *starts], np.split(order, starts), strict=True)
    }


def _doubt_about_rates(units: Units) -> str | None:
    gaps = np.concatenate([np.diff(np.sort(times[:10_000])) for times in units.values()])
    gaps = gaps[gaps > 0]
    # A neuron's short intervals are a few milliseconds or more, and far under two seconds.
    if gaps.size >= 50 and np.quantile(gaps, 0.1) > 2:
        return f"as seconds a unit's spikes would typically be {np.median(gaps):,.0f} s apart"
    if gaps.size >= 50 and np.median(gaps) < 5e-4:
        return f"as seconds the units would fire at about {1 / np.median(gaps):,.0f} Hz"
    return None


def in_seconds(units: Units, source: Source, stated: str | None = None) -> Units:
    """Convert the times of a format that does not fix their unit."""
    ticks = ticks_per_second(source, stated)
    if ticks is None and units:
        times = np.concatenate(list(units.values()))
        if doubt := doubt_about_seconds(times) or _doubt_about_rates(units):
            raise unknown_unit(source, times, doubt)
    return {name: times / (ticks or 1.0) for name, times in units.items()}


def spike_trains(
    units: Units,
    source: Source,
    annotations: Mapping[str, Mapping[str, Any]] | None = None,
    observed: Mapping[str, np.ndarray] | None = None,
) -> list[neo.SpikeTrain]:
    """Trains in natural order, from times in seconds. Without `observed` they share one span."""
    check_limit(source, len(units), MAX_UNITS, "units")
    ordered = {}
    for name in sorted(units, key=natural):
        times = np.asarray(units[name], dtype=np.float64)
        if not np.isfinite(times).all():
            raise InputError(
                f"Unit {name} of {source} has a spike time that is NaN or infinite. Remove it, "
                "or leave the unit out with select= (--select-units)."
            )
        ordered[name] = times if (times[1:] >= times[:-1]).all() else np.sort(times)
    ends = [times[[0, -1]] for times in ordered.values() if times.size]
    if not ends:
        raise InputError(f"{source} holds no spikes. Check that it is the right file.")
    span = min(0.0, float(np.min(ends))), float(np.max(ends))
    trains = []
    for name, times in ordered.items():
        intervals = (observed or {}).get(name)
        limits = np.empty(0) if intervals is None else intervals
        limited = limits.size and np.isfinite(limits).all()
        start, stop = (limits.min(), limits.max()) if limited else span
        if times.size:
            start, stop = min(start, times[0]), max(stop, times[-1])
        train = neo.SpikeTrain(
            times, units=pq.s, t_start=start, t_stop=stop, name=name, file_origin=source.name
        )
        train.annotations.update((annotations or {}).get(name, {}))
        train.annotations["limits_known"] = bool(limited)
        if intervals is not None:
            train.annotations["obs_intervals"] = intervals
        trains.append(train)
    return trains
