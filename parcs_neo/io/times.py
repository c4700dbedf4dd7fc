"""A file's times as seconds, with no silent guess between seconds, milliseconds and samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import quantities as pq

from parcs_neo._errors import InputError, input_error
from parcs_neo._notices import Option
from parcs_neo.io.seconds import hertz
from parcs_neo.io.source import Source
from parcs_neo.io.time_units import TIME_UNITS, resolve_unit, ticks_per_second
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


def chosen_unit(source: Source) -> str | None:
    if source.time_unit is None:
        return None
    given: Any = source.time_unit
    if isinstance(given, pq.Quantity) and given.ndim == 0 and given.magnitude == 1:
        given = given.dimensionality.string
    if (unit := TIME_UNITS.get(str(given).lower())) is None:
        raise input_error(
            "`time_unit` must be s, ms, us or samples, not {time_unit!r}.",
            time_unit=source.time_unit,
        )
    return unit


def _ask_for_unit(source: Source, times: np.ndarray, doubt: str) -> InputError:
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


def _ticks(source: Source, column: str) -> float | None:
    """What to divide the file's times by, or None if neither the file nor the user says."""
    unit = resolve_unit(source.path, given=chosen_unit(source), name=column)
    if unit == "samples":
        return sampling_rate(source, None, "it states no sampling rate")
    return None if unit is None else ticks_per_second(unit)


def events_in_seconds(times: np.ndarray, source: Source, column: str = "") -> np.ndarray:
    """Convert the times of a format that does not fix their unit: seconds, where plausible."""
    ticks = _ticks(source, column)
    if ticks is None and (doubt := doubt_about_seconds(times)):
        raise _ask_for_unit(source, times, doubt)
    return times / (ticks or 1.0)


def spikes_in_seconds(
    units: Mapping[str, np.ndarray], source: Source, column: str = ""
) -> dict[str, np.ndarray]:
    """The same for each unit's spikes, whose rates must be plausible too."""
    ticks = _ticks(source, column)
    if ticks is None and units:
        times = np.concatenate(list(units.values()))
        if doubt := doubt_about_seconds(times) or doubt_about_rates(units.values()):
            raise _ask_for_unit(source, times, doubt)
    return {name: times / (ticks or 1.0) for name, times in units.items()}
