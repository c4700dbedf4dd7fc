"""One unit's spikes: checking them, counting them, and knowing when it was observed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import neo
import numpy as np

from parcs_neo._errors import InputError, input_error
from parcs_neo.adapters.times import rounding
from parcs_neo.core.types import Floats, Integers, Mask
from parcs_neo.io.facts import Facts, facts_of_trains
from parcs_neo.io.seconds import is_coarse, narrowed, per_second, seconds
from parcs_neo.io.spike_checks import checked_spikes, warn_of_events
from parcs_neo.io.trains import distinct, given_name


@dataclass(frozen=True)
class Unit:
    """`ticks` are the sorted spike times in the train's own unit, so that none is copied."""

    name: str
    ticks: Floats
    per_second: float
    limits: tuple[float, float]
    intervals: Floats | None
    #: An earlier unit with the very same spikes.
    copy_of: str | None = None
    facts: Facts = field(default_factory=dict)

    def count(self, edges: Floats) -> Integers:
        """The spikes from each edge up to, but not at, the next, as `lower_edges` gives them."""
        # In the spikes' own type, an edge rounds just as a spike that lay on it did.
        places = self.ticks.searchsorted((edges * self.per_second).astype(self.ticks.dtype))
        return places[..., 1:] - places[..., :-1]

    def resolution(self, times: Any) -> Any:
        """The spacing, in seconds, of the times that a coarse type can hold near these."""
        if not is_coarse(self.ticks.dtype):
            return 0.0
        ticks = np.asarray(abs(times) * self.per_second, dtype=self.ticks.dtype)
        return np.spacing(ticks).astype(float) / self.per_second

    def observed(self, starts: Any, stops: Any) -> Mask:
        """Which windows lie wholly within a stretch in which the unit was recorded."""
        slack = rounding(stops) + self.resolution(stops)
        starts, stops = starts + slack, stops - slack
        seen = (starts >= self.limits[0]) & (stops <= self.limits[1])
        if self.intervals is not None:
            stretch = self.intervals[:, 0].searchsorted(starts, side="right")
            seen &= stops <= np.append(-np.inf, self.intervals[:, 1])[stretch]
        return seen


def lower_edges(edges: Floats) -> Floats:
    """Edges that a spike at 0.3 s reaches, although 3 * 0.1 is a little more."""
    return edges - rounding(edges)


def _merge_intervals(intervals: Any, name: str) -> Floats:
    """Stretches in order, with those that touch or overlap joined."""
    spans = seconds(intervals, f"The obs_intervals of unit {name}")
    if spans.size % 2 or np.isnan(spans).any() or (np.diff(spans.reshape(-1, 2)) < 0).any():
        raise input_error(
            "The obs_intervals of unit {name} must be pairs of a start and a later stop. Correct "
            "them, or leave the unit out.",
            name=name,
        )
    spans = spans.reshape(-1, 2)
    if not spans.size:
        return spans
    starts, stops = spans[np.argsort(spans[:, 0])].T
    stops = np.maximum.accumulate(stops)
    breaks = starts[1:] > stops[:-1] + rounding(stops[:-1])
    return np.column_stack([starts[np.append(True, breaks)], stops[np.append(breaks, True)]])


def limits_of(train: neo.SpikeTrain) -> tuple[float, float]:
    return float(seconds(train.t_start, "t_start")), float(seconds(train.t_stop, "t_stop"))


def as_unit(train: neo.SpikeTrain, name: str) -> Unit:
    ticks = train.magnitude
    if ticks.dtype.kind != "f":
        ticks = ticks.astype(float)
    if not (ticks[1:] >= ticks[:-1]).all():
        ticks = np.sort(ticks)
    # Sorting has sent NaN and infinity to the ends.
    if ticks.size and not -np.inf < ticks[0] <= ticks[-1] < np.inf:
        raise input_error(
            "Unit {name} has a spike time that is NaN or infinite. Remove it, or leave the unit "
            "out.",
            name=name,
        )
    limits = limits_of(train) if train.annotations.get("limits_known", True) else (-np.inf, np.inf)
    intervals = train.annotations.get("obs_intervals")
    merged = None if intervals is None else _merge_intervals(intervals, name)
    return Unit(name, narrowed(ticks), per_second(train), limits, merged)


def unit_names(trains: Sequence[neo.SpikeTrain]) -> tuple[str, ...]:
    """A different name for each train. One that has none is called by its 1-based position."""
    return distinct([given_name(train) or f"unit {n}" for n, train in enumerate(trains, 1)])


def as_trains(source: Any) -> list[neo.SpikeTrain]:
    """The trains of a Segment or of any collection, or one train, as a list."""
    if isinstance(source, neo.Segment | neo.Group):
        source = source.spiketrains
    several = isinstance(source, Iterable) and not (
        isinstance(source, str) or hasattr(source, "shape")
    )
    trains = list(source) if several else [source]
    # A file that Neo opened lazily gives proxies.
    trains = [t.load() if getattr(t, "proxy_for", None) is neo.SpikeTrain else t for t in trains]
    if wrong := [item for item in trains if not isinstance(item, neo.SpikeTrain)]:
        raise input_error(
            "The spikes must be neo.SpikeTrains, a Segment, a Block, Elephant's Trials, a TsGroup, "
            "a sorting, a table with the columns unit and time, or a dictionary or list with an "
            "array of times for each unit; not a {type}. Read a file with read_spikes.",
            type=type(wrong[0]).__name__,
        )
    return trains


def in_seconds(train: neo.SpikeTrain) -> Floats:
    """The spike times as they were given, copied only if they are in another unit."""
    rate = per_second(train)
    return train.magnitude if rate == 1 else train.magnitude / rate


def as_units(source: Any, last_trial: float = -np.inf) -> list[Unit]:
    """The units of a continuous recording, which is known to have lasted until `last_trial`."""
    if not (trains := as_trains(source)):
        raise InputError("There are no spike trains. Give at least one.")
    names = unit_names(trains)
    units = [as_unit(train, name) for train, name in zip(trains, names, strict=True)]
    given = dict(zip(names, map(in_seconds, trains), strict=True))
    cleaned, copies = checked_spikes(given, None, until=last_trial)
    if not any("limits_known" in train.annotations for train in trains):  # A reader has warned.
        warn_of_events(names, None)
    for n, unit in enumerate(units):
        if cleaned[unit.name].size < unit.ticks.size:
            units[n] = replace(unit, ticks=cleaned[unit.name], per_second=1.0)
    facts = facts_of_trains({name: [train] for name, train in zip(names, trains, strict=True)})
    return [replace(unit, copy_of=copies.get(unit.name), facts=facts[unit.name]) for unit in units]


class SpikeSpan(NamedTuple):
    """The first and the last spike of a population, in seconds, and the number of all."""

    first: float
    last: float
    total: int

    @property
    def rate(self) -> float:
        return (self.total - 1) / (self.last - self.first) if self.last > self.first else 0.0


def spike_span(units: Sequence[Unit]) -> SpikeSpan | None:
    ends = [float(u.ticks[end]) / u.per_second for u in units if u.ticks.size for end in (0, -1)]
    return SpikeSpan(min(ends), max(ends), sum(u.ticks.size for u in units)) if ends else None


def population_count(units: Sequence[Unit], windows: Floats) -> int:
    """The spikes of all units in all these windows."""
    edges = lower_edges(windows)
    return sum(int(unit.count(edges).sum()) for unit in units)
