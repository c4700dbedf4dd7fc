"""The time columns of a trial table, as seconds on the recording's clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import quantities as pq

from parcs_neo._errors import InputError, collect_warnings, input_error, warn
from parcs_neo._notices import Option, phrase
from parcs_neo.adapters.cells import is_omission, number_in, squeezed
from parcs_neo.adapters.table import column, in_stated_order, stated_numbers
from parcs_neo.adapters.times import Schedule
from parcs_neo.core.types import Floats, Integers, Mask
from parcs_neo.io.seconds import seconds, widened
from parcs_neo.io.time_units import (
    TIME_UNITS,
    TimeUnit,
    parse_unit,
    resolve_unit,
    ticks_per_second,
)
from parcs_neo.io.timeline import doubt_about_span, find_stand_ins, find_strays

_START = re.compile(r"(trial|t)?(start|begin|onset)(time)?(stamp)?(in)?(s|ms|us|sec)?")
_STOP = re.compile(r"(trial|t)?(stop|end|offset)(time)?(stamp)?(in)?(s|ms|us|sec)?")


def as_time_unit(time_unit: Any) -> TimeUnit | None:
    if (unit := parse_unit(time_unit)) == "samples":
        raise _needs_rate(phrase("`time_unit` says that the trials' times are"))
    return unit


def _needs_rate(subject: str) -> InputError:
    return input_error(
        "{subject} in samples. Say how long one lasts, as in {example}.",
        subject=subject,
        example=Option("trial_time_unit", "samples", "time_unit=pq.s / 30000"),
    )


@dataclass(frozen=True)
class TimeColumns:
    """Reads times from the `rows` of a table. Other rows are NaN, whatever they hold."""

    table: pd.DataFrame
    rows: Integers
    time_unit: TimeUnit | None
    clock: Callable[[Floats], Any] | None

    def _unit(self, name: str) -> TimeUnit | None:
        fixed = self.table.attrs.get("time_unit")
        fixed = fixed if fixed in TIME_UNITS.values() else None
        return resolve_unit(f"Column {name!r}", given=self.time_unit, fixed=fixed, name=name)

    def _per_second(self, name: str) -> float:
        if (unit := self._unit(name)) == "samples":
            raise _needs_rate(f"Column {name!r} is")
        return ticks_per_second(unit or "s")

    def _read(self, name: object) -> Floats:
        """A column in seconds, on the table's own clock."""
        cells = column(self.table, name).iloc[self.rows]
        times, title = np.full(len(self.table), np.nan), str(cells.name)
        if cells.dtype.kind == "m":
            times[self.rows] = cells.dt.total_seconds()
        elif cells.dtype.kind in "iuf" and isinstance(cells.dtype, np.dtype):
            times[self.rows] = widened(cells) / self._per_second(title)
        else:
            per_second = self._per_second(title)
            for row, cell in zip(self.rows, cells, strict=True):
                number = None if isinstance(cell, bool | np.bool_) else number_in(cell)
                if isinstance(cell, pq.Quantity) and number is not None:
                    times[row] = seconds(cell, f"Column {title!r}")
                elif number is not None:
                    times[row] = number / per_second
                elif not is_omission(cell):
                    raise input_error(
                        "Column {title!r} must hold times, but row {row} has {cell!r}. Choose "
                        "another column, or leave the cell empty if the trial has no time.",
                        title=title,
                        row=row + 1,
                        cell=str(cell),
                    )
        times[np.isinf(times)] = np.nan
        return times

    def _stand_ins(self, name: object, times: Floats, *, relative: bool = False) -> Mask:
        """The rows whose cell only marks a missing time."""
        cells = column(self.table, name)
        if cells.dtype.kind != "m":
            times = np.round(times * self._per_second(str(cells.name)), 9)
        if relative:
            # Delays have no order to break, and one of zero can be real.
            negative = np.unique(times[times < 0])
            lone = negative.size == 1 and negative[0] % 1 == 0 and np.unique(times).size > 10
            return (times < 0) & lone
        order = self.rows[in_stated_order(self.table, self.rows)]
        found = np.zeros(len(times), dtype=bool)
        found[order] = find_stand_ins(times[order])
        if stated_numbers(self.table, self.rows) is not None:
            found[order] |= find_strays(np.where(found, np.nan, times)[order])
        return found

    def _on_recording(self, times: Floats) -> Floats:
        if self.clock is None:
            return times
        known, moved = np.isfinite(times), times.copy()
        result = seconds(self.clock(times[known]), phrase("What clock= returns"))
        if result.shape != times[known].shape:
            raise input_error("clock= must return one time for each that it is given.")
        moved[known] = result
        return moved

    def _boundary(self, pattern: re.Pattern[str]) -> tuple[str, Floats] | None:
        """The column that, by its name, holds each trial's start or stop."""
        for name in self.table.columns:
            if pattern.fullmatch(squeezed(name)):
                try:
                    with collect_warnings(quiet=True):
                        return str(name), self._read(name)
                except InputError:
                    continue  # The user did not ask for this column, so it need not hold times.
        return None

    def _check_absolute(self, align: object, schedule: Schedule) -> None:
        known = schedule.times[np.isfinite(schedule.times)]
        if len(known) < 3:
            return
        name, starts = self._boundary(_START) or (None, known)
        starts, lengths = starts[np.isfinite(starts)], np.diff(schedule.windows)
        lengths = lengths[np.isfinite(lengths)]
        jumbled = np.mean(np.diff(known) <= 0) >= 0.2
        crowded = bool(lengths.size and np.ptp(known) < np.median(lengths) * len(known) / 4)
        narrow = bool(starts.size and np.ptp(known) < np.ptp(starts) / 3)
        # Each sign alone has an innocent cause: a shuffled table, a long window, another unit.
        if sum([bool(jumbled), crowded, narrow]) >= 2:
            option = Option("relative_to", name if name and name != str(align) else ...)
            raise input_error(
                "The times in column {align!r} stay between {low:g} and {high:g} s throughout the "
                "session, so they seem to be relative to each trial, not on the session's clock. "
                "Name the column that they count from with {option}.",
                align=str(align),
                low=known.min(),
                high=known.max(),
                option=option,
            )

    def schedule(
        self, align: object, stop: object, relative_to: object, window: tuple[float, float] | None
    ) -> Schedule:
        times, stops = self._read(align), None if stop is None else self._read(stop)
        if relative_to is None:
            marked = self._stand_ins(align, times)
            times[marked] = np.nan
            self._check_absolute(align, Schedule(times, stops, window))
        else:
            origins = self._read(relative_to)
            marked = self._stand_ins(relative_to, origins)
            origins[marked] = np.nan
            if column(self.table, align).name != column(self.table, relative_to).name:
                marked |= self._stand_ins(align, times, relative=True)
                if _follows(times, origins):
                    raise input_error(
                        "Column {align!r} rises with {relative_to!r}, so it is on the session's "
                        "clock already. Leave `relative_to` out.",
                        align=str(align),
                        relative_to=str(relative_to),
                    )
                times = times + origins
            times[marked] = np.nan
        if stops is not None:
            relative = relative_to is not None and not _follows(stops, origins)
            stops[self._stand_ins(stop, stops, relative=relative)] = np.nan
            stops = stops + origins if relative else stops
        if stops is not None and np.sum(stops < times) > np.sum(stops >= times):
            raise input_error(
                "Most trials have their {stop!r} before their {align!r}. Check the two columns; if "
                "the stop is a duration, name the column that it counts from with `relative_to`.",
                stop=str(stop),
                align=str(align),
            )
        stops = None if stops is None else self._on_recording(stops)
        return Schedule(self._on_recording(times), stops, window, marked)

    def spans(self, schedule: Schedule) -> Floats | None:
        """Each trial's own start and stop, where the table has a column for the stop."""
        start, stop = self._boundary(_START), self._boundary(_STOP)
        if stop is None:
            return None
        starts = schedule.times if start is None else self._on_recording(start[1])
        return np.column_stack([starts, self._on_recording(stop[1])])

    def in_invalid_time(self, schedule: Schedule | None) -> Mask:
        """Which rows overlap a stretch that the table's file marks as invalid."""
        gaps = np.reshape(self.table.attrs.get("invalid_times", ()), (-1, 2)).astype(float)
        if not gaps.size:
            return np.zeros(len(self.table), dtype=bool)
        gaps = self._on_recording(gaps / ticks_per_second(self.time_unit or "s"))
        ends = [found[1] for found in map(self._boundary, (_START, _STOP)) if found]
        ends = [self._on_recording(times) for times in ends]
        ends += [] if schedule is None else list(schedule.windows.T)
        if not ends:
            return np.zeros(len(self.table), dtype=bool)
        first, last = np.fmin.reduce(ends)[:, None], np.fmax.reduce(ends)[:, None]
        begun = (last > gaps[:, 0]) | (first >= gaps[:, 0])
        return np.asarray((begun & (first < gaps[:, 1])).any(axis=1))

    def warn_if_unlike_seconds(self, align: object, schedule: Schedule) -> None:
        """With no spikes to compare them with, only their span can betray the times' unit."""
        known = schedule.times[np.isfinite(schedule.times)]
        # A unit that the format or the header states is doubted only if the pace is odd too.
        slow = known.size > 1 and np.median(np.diff(np.sort(known))) > 1000
        trusted = self.time_unit or (self._unit(str(align)) and not slow)
        if (doubt := doubt_about_span(known)) and not trusted:
            warn(
                "doubtful_time_unit",
                "The times in column {align!r} were taken for seconds, but {doubt}. If they are in "
                "another unit, say so with `time_unit`.",
                align=str(align),
                doubt=doubt,
            )


def _follows(times: Floats, origins: Floats) -> bool:
    """Whether the times are on the origins' clock: nearer to rising with them than to level."""
    both = np.isfinite(times) & np.isfinite(origins)
    times, origins = times[both], origins[both]
    if len(times) < 2:
        return bool((times > origins).all() and (origins > times / 2).any())
    spreads = [np.median(np.abs(x - np.median(x))) for x in (times - origins, times)]
    return bool(spreads[0] < spreads[1] / 2)
