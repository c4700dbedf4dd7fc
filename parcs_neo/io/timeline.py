"""Signs that times are not what they seem, in the order in which their source gave them.

Spikes, events and trials are all judged by these, before anything is sorted. What follows from a
sign is for `spike_checks`, `events.log` and the adapters' `trial_checks` to say.
"""

from bisect import bisect_right
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from parcs_neo._labels import TRIAL, text_of
from parcs_neo.io.source import Source
from parcs_neo.io.text.column_names import find_column, key

DAY = 86_400.0
_SESSION = ("session", "sessionid", "recording", "subject", "animal")
# The largest numbers that a field can hold, which programs write where they have no time.
_CEILINGS = [10.0**n - 1 for n in range(3, 11)] + [2.0**n - 1 for n in (15, 16, 31, 32, 63, 64)]


class Fall(NamedTuple):
    """A place where times that were rising go far back, and then rise again."""

    #: The position of the first time after it, and the times on either side.
    at: int
    before: float
    after: float
    #: Whether the two stretches lie far apart, as when a counter overflows.
    apart: bool
    #: Whether they cover the same time. If neither, they are blocks in the wrong order.
    overlap: bool

    def __str__(self) -> str:
        return f"from {self.before:.10g} back to {self.after:.10g} s"


def find_fall(times: np.ndarray, run: int) -> Fall | None:
    """The first fall with `run` times or more on both sides. Mere disorder has none.

    >>> find_fall(np.array([1.0, 11, 21, 31, 41, 2, 12, 22, 32, 42]), run=2)
    Fall(at=5, before=41.0, after=2.0, apart=False, overlap=True)
    """
    steps = np.diff(times)
    down, up = int((steps < 0).sum()), int((steps > 0).sum())
    if times.size < 4 * run or not down:
        return None
    if down > 4 * up:
        fall = find_fall(times[::-1], run)
        return fall and fall._replace(at=times.size - fall.at)
    if 4 * down > up:
        # A counter that wraps every few events rises in small steps, and falls only in large ones.
        if down < 5 or up < 1.8 * down or (steps[steps < 0] > -np.ptp(times) / 2).any():
            return None
        at = int((steps < 0).argmax()) + 1
        return Fall(at, float(times[at - 1]), float(times[at]), apart=False, overlap=True)
    # Whole runs must lie above and below, so that one stray time is no fall.
    runs, places = sliding_window_view(times, run), np.flatnonzero(steps < 0) + 1
    places = places[(places >= run) & (places <= times.size - run)]
    drops = runs[places - run].min(axis=1) - runs[places].max(axis=1)
    span, falls = np.ptp(times), []
    for at in places[drops > 0.03 * span][:20].tolist():
        earlier, later = times[:at], times[at:]
        gap = earlier.min() - later.max()
        apart = gap > 0.1 * span and gap > 10 * np.median(np.abs(steps))
        overlap = _are_mixed(earlier, later)
        falls.append(Fall(at, float(times[at - 1]), float(times[at]), bool(apart), overlap))
    return max(falls, key=lambda fall: fall.apart or fall.overlap, default=None)


def _are_mixed(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two stretches alternate about as often as chance has it, and not block by block."""
    low, high = max(one.min(), other.min()), min(one.max(), other.max())
    one, other = (part[(part >= low) & (part <= high)] for part in (one, other))
    if not (one.size and other.size):
        return False
    turns = np.unique(np.sort(one).searchsorted(other)).size
    return bool(turns > 0.2 * one.size * other.size / (one.size + other.size))


def find_stand_ins(times: np.ndarray) -> np.ndarray:
    """Which times, such as 0, -1 or 9999, are out of place and only mark a missing one.

    >>> find_stand_ins(np.array([5.0, 15, 0, 35, 9999, 55])).nonzero()[0]
    array([2, 4])
    """
    found = np.zeros(times.size, dtype=bool)
    known = np.flatnonzero(np.isfinite(times))
    values = times[known]
    marks = ((values <= 0) & (values == np.round(values))) | np.isin(values, _CEILINGS)
    real = values[~marks]
    if real.size < 3 or not marks.any():
        return found
    # A mark that recurs is no time, unless the clock is so coarse that real times recur too.
    _, kinds, counts = np.unique(values[marks], return_inverse=True, return_counts=True)
    wrong = (counts[kinds] > 1) & (np.unique(real).size > 0.9 * real.size)
    if np.mean(np.diff(real) < 0) <= 0.1:
        place = np.cumsum(~marks)[marks]
        reach = 10 * np.abs(np.diff(real)).max() if real.size >= 10 else np.inf
        ends = np.concatenate([[real[0] - reach], real, [real[-1] + reach]])
        wrong |= (values[marks] < ends[place]) | (values[marks] > ends[place + 1])
    found[known[marks]] = wrong
    return found


def find_strays(times: np.ndarray) -> np.ndarray:
    """Which few of these times, which are meant to rise, sorting would move a long way.

    >>> find_strays(np.array([*range(10, 200, 10), 1.5])).nonzero()[0]
    array([19])
    """
    found, known = np.zeros(times.size, dtype=bool), np.flatnonzero(np.isfinite(times))
    values = times[known]
    if (np.diff(values) >= 0).all() or find_fall(values, run=2):
        return found
    # The longest rising sequence is sound. Its k-th member is the last to end one of length k.
    ends, lengths = list[float](), []
    for value in values:
        lengths.append(place := bisect_right(ends, value))
        ends[place : place + 1] = [value]
    stray, wanted = np.ones(values.size, dtype=bool), len(ends) - 1
    for row in reversed(range(values.size)):
        if lengths[row] == wanted:
            stray[row], wanted = False, wanted - 1
    if stray.mean() <= 0.1:
        moved = np.abs(values[~stray].searchsorted(values) - np.cumsum(~stray))
        found[known] = stray & (moved > 3)
    return found


def doubt_about_span(times: np.ndarray) -> str | None:
    """Why these times, whose unit nobody stated, last too long to be seconds."""
    if times.size and (span := float(times.max()) - float(times.min())) > DAY:
        return f"as seconds they would span {span / DAY:,.1f} days"
    return None


def doubt_about_seconds(times: np.ndarray) -> str | None:
    """As `doubt_about_span`, for spikes and logged events, which never keep to whole seconds."""
    whole = times.size > 1 and (times == np.round(times)).all()
    return doubt_about_span(times) or ("they are all whole numbers" if whole else None)


def _intervals(trains: Collection[np.ndarray]) -> np.ndarray:
    """A sample of the intervals between a unit's spikes, small whatever the number of units."""
    most = max(100, 50_000 // max(len(trains), 1))
    gaps = np.concatenate([np.empty(0), *(np.diff(np.sort(times[:most])) for times in trains)])
    return gaps[gaps > 0]


def doubt_about_rates(trains: Collection[np.ndarray]) -> str | None:
    gaps = _intervals(trains)
    # A neuron's short intervals are a few milliseconds or more, and far under two seconds.
    if gaps.size >= 50 and np.quantile(gaps, 0.1) > 2:
        return f"as seconds a unit's spikes would typically be {np.median(gaps):,.0f} s apart"
    if gaps.size >= 50 and np.median(gaps) < 5e-4:
        return f"as seconds the units would fire at about {1 / np.median(gaps):,.0f} Hz"
    return None


def typical_interval(trains: Collection[np.ndarray]) -> float:
    """The median interval between a unit's spikes, or NaN if there are too few to tell."""
    gaps = _intervals(trains)
    return float(np.median(gaps)) if gaps.size >= 50 else np.nan


def check_one_clock(frame: pd.DataFrame, times: np.ndarray, source: Source) -> None:
    for name in frame:
        if key(name) in _SESSION and frame[name].nunique() > 1:
            values = [text_of(value) for value in frame[name].dropna().unique()]
            if source.role != "spike":
                raise source.error(
                    "{source} holds more than one {name}. Save each on its own.", name=name
                )
            raise source.needs(
                "{source} holds more than one {name}: {values}. Choose one, as in "
                "`select_units={select}`.",
                {"select": {name: values[0]}},
                name=name,
                values=values,
            )
    if trial := find_column(frame, TRIAL, source):
        spans = pd.Series(times).groupby(frame[trial].to_numpy()).agg(["min", "median", "max"])
        middle = spans["median"].median()
        if len(spans) > 2 and ((spans["min"] <= middle) & (middle <= spans["max"])).mean() > 0.5:
            raise source.error(
                "The times in {source} start again in each {trial}, so they are not on the "
                "session's clock. Add each trial's start to them.",
                trial=trial,
            )
