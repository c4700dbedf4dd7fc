"""From each unit's name and times to its spike train."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq

from parcs_neo._labels import natural, text_of
from parcs_neo.io.source import MAX_UNITS, Source, check_limit
from parcs_neo.io.spike_checks import STATED_UNIT, check_scale, checked_spikes, warn_of_events

Units = dict[str, np.ndarray]

_PIECE = 2**18


def given_name(train: neo.SpikeTrain) -> str | None:
    names = train.name, train.annotations.get("unit_id"), train.annotations.get("id")
    return next((text_of(name) for name in names if name is not None and text_of(name)), None)


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with the 1-based position added to those that are shared."""
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        names = [f"{name}#{n}" if name in shared else name for n, name in enumerate(names, 1)]
    return tuple(names)


def unit_ids(names: Sequence[str], source: Source) -> tuple[str, ...]:
    if shared := sorted(name for name, count in Counter(names).items() if count > 1):
        source.warn(
            "shared_unit_ids",
            "Units of {source} share the ids {shared}, so each has its position added, as in 7#2.",
            shared=shared,
        )
    return distinct(names)


def group_times(ids: np.ndarray, times: np.ndarray, source: Source) -> dict[int, np.ndarray]:
    """The times of each whole-number id, as floats and in their order."""
    if not ids.size:
        return {}
    ids, times = np.asarray(ids), np.asarray(times)
    names = np.arange(int(ids.max()) + 1) if ids.min() >= 0 and ids.max() < 2**16 else None
    if names is None:
        names, ids = np.unique(ids, return_inverse=True)
        check_limit(source, names.size, MAX_UNITS, "units")
    # NumPy's stable sort is a radix sort for 16 bits, and fastest on pieces that fit the cache.
    keys = ids.astype(np.uint16 if names.size <= 2**16 else np.uint32)
    pieces = [slice(start, start + _PIECE) for start in range(0, keys.size, _PIECE)]
    counts = np.array([np.bincount(keys[piece], minlength=names.size) for piece in pieces])
    totals, grouped = counts.sum(axis=0), np.empty(keys.size)
    starts = np.cumsum(totals) - totals
    # Where each piece's first spike of each unit goes, less where it is in the sorted piece.
    shifts = starts + np.cumsum(counts, axis=0) - np.cumsum(counts, axis=1)
    for piece, own, shift in zip(pieces, counts, shifts, strict=True):
        order = np.argsort(keys[piece], kind="stable")
        grouped[np.repeat(shift, own) + np.arange(order.size)] = times[piece][order]
    return {int(names[n]): grouped[starts[n] : starts[n] + totals[n]] for n in totals.nonzero()[0]}


def spike_trains(
    units: Units,
    source: Source,
    annotations: Mapping[str, Mapping[str, Any]] | None = None,
    observed: Mapping[str, np.ndarray] | None = None,
) -> list[neo.SpikeTrain]:
    """Trains in natural order, from times in seconds and in the order of the file.

    Without `observed` they share one span.
    """
    check_limit(source, len(units), MAX_UNITS, "units")
    given = {name: np.asarray(units[name], dtype=np.float64) for name in sorted(units, key=natural)}
    for name, times in given.items():
        if not np.isfinite(times).all():
            raise source.error(
                "Unit {name} of {source} has a spike time that is NaN or infinite. Remove it, or "
                "leave the unit out with `select_units`.",
                name=name,
            )
    ordered, copies = checked_spikes(given, source)
    for name in copies:
        del ordered[name]
    if copies:
        source.warn(
            "repeated_units",
            "Left out {n:# unit} of {source} with the very spikes of another: {pairs}.",
            n=len(copies),
            pairs=[f"{name} (as {original})" for name, original in copies.items()],
        )
    if source.time_unit is None:
        check_scale(ordered.values(), source)
    warn_of_events(list(ordered), source)
    ends = [times[[0, -1]] for times in ordered.values() if times.size]
    if not ends:
        raise source.error("{source} holds no spikes. Check that it is the right file.")
    span = min(0.0, float(np.min(ends))), float(np.max(ends))
    stated = {} if source.time_unit is None else {STATED_UNIT: str(source.time_unit)}
    trains = []
    for name, times in ordered.items():
        facts = {**(annotations or {}).get(name, {}), **stated}
        trains.append(as_train(name, times, span, facts, (observed or {}).get(name)))
        trains[-1].file_origin = source.name
    return trains


def as_train(
    name: str,
    times: np.ndarray,
    span: tuple[float, float],
    annotations: Mapping[str, Any],
    intervals: np.ndarray | None,
) -> neo.SpikeTrain:
    """Its limits are those of the `intervals` in which it was observed, or else merely `span`."""
    limits = np.empty(0) if intervals is None else intervals
    limited = limits.size and np.isfinite(limits).all()
    start, stop = (limits.min(), limits.max()) if limited else span
    if limited:
        start, stop = times.min(initial=start), times.max(initial=stop)
    train = neo.SpikeTrain(times, units=pq.s, t_start=start, t_stop=stop, name=name)
    train.annotations.update(annotations, limits_known=bool(limited))
    if intervals is not None:
        train.annotations["obs_intervals"] = intervals
    return train
