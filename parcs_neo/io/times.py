"""A file's times as seconds, with no silent guess between seconds, milliseconds and samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcs_neo._errors import InputError, input_error
from parcs_neo._notices import Option
from parcs_neo.io.seconds import hertz
from parcs_neo.io.source import Source
from parcs_neo.io.time_units import TimeUnit, parse_unit, resolve_unit, split_unit, ticks_per_second
from parcs_neo.io.timeline import DAY, doubt_about_rates, doubt_about_seconds


def _checked_rate(rate: Any, where: object) -> float:
    """A sampling rate in Hz, from a number or a Quantity."""
    if not 0 < (value := hertz(rate)) < np.inf:
        raise input_error(
            "The sampling rate for {where} must be a positive number, not {rate!r}.",
            where=where,
            rate=rate,
        )
    return value


def sampling_rate(source: Source, stated: float | None, reason: str) -> float:
    """The rate that the files state, or the user's, which may refine but not contradict it."""
    if source.sampling_rate is None:
        if stated is None:
            raise source.needs(
                "The times in {source} are in samples, and {reason}. Give the rate in Hz with "
                "`sampling_rate`.",
                {"sampling_rate": 30000},
                reason=reason,
            )
        return _checked_rate(stated, source)
    given = _checked_rate(source.sampling_rate, source)
    if stated is not None and given != stated:
        if abs(given - stated) > 0.01 * given:
            raise source.error(
                "{source} states a sampling rate of {stated:g} Hz, but `sampling_rate` is "
                "{given:g}. Leave the option out, or correct the file.",
                stated=stated,
                given=given,
            )
        source.warn(
            "sampling_rate",
            "{source} was read at {given:.10g} Hz, not at the {stated:.10g} Hz that it states.",
            given=given,
            stated=stated,
        )
    return given


def chosen_unit(source: Source) -> TimeUnit | None:
    return parse_unit(source.time_unit)


def ask_for_unit(source: Source, times: np.ndarray, doubt: str) -> InputError:
    low, high = float(times.min()), float(times.max())
    guess: dict[str, Any] = {"time_unit": "ms"}
    if (high - low) / 1e3 > DAY / 4 and (times == np.round(times)).all():
        guess = {"time_unit": "samples", "sampling_rate": source.sampling_rate or 30000}
    return source.needs(
        "{source} does not state the unit of its times ({low:.10g} to {high:.10g}), and {doubt}. "
        "Say which it is, as in {example}: s, ms, us, or samples together with `sampling_rate`.",
        guess,
        low=low,
        high=high,
        doubt=doubt,
        example=Option("time_unit", "ms"),
    )


def _ticks(source: Source, column: str, fixed: str | None) -> float | None:
    """What to divide the file's times by, or None if neither the file nor the user says."""
    stem, bare = split_unit(column)
    # A column that was found by being called "ms" is in that unit, though a bare word is a name.
    name = f"time ({bare})" if bare and not stem else column
    unit = resolve_unit(source.path, given=chosen_unit(source), fixed=fixed, name=name)
    if unit == "samples":
        return sampling_rate(source, None, "it states no sampling rate")
    return None if unit is None else ticks_per_second(unit)


def events_in_seconds(
    times: np.ndarray, source: Source, column: str = "", fixed: str | None = None
) -> np.ndarray:
    """Convert times by the unit of user, format or column; else seconds, where plausible."""
    ticks = _ticks(source, column, fixed)
    if ticks is None and (doubt := doubt_about_seconds(times)):
        raise ask_for_unit(source, times, doubt)
    return times / (ticks or 1.0)


def spikes_in_seconds(
    units: Mapping[str, np.ndarray], source: Source, column: str = "", fixed: str | None = None
) -> dict[str, np.ndarray]:
    """The same for each unit's spikes, whose rates must be plausible too."""
    ticks = _ticks(source, column, fixed)
    if ticks is None and units:
        times = np.concatenate(list(units.values()))
        if doubt := doubt_about_seconds(times) or doubt_about_rates(units.values()):
            raise ask_for_unit(source, times, doubt)
    return dict(units) if ticks in (None, 1) else {n: times / ticks for n, times in units.items()}
