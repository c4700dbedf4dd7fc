"""A file's times as seconds, with no silent guess between seconds, milliseconds and samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import quantities as pq

from parcs_neo._errors import InputError, warn
from parcs_neo.io.source import NeedsOption, Source
from parcs_neo.io.time_units import TIME_UNITS, resolve_unit, ticks_per_second
from parcs_neo.io.timeline import DAY, doubt_about_rates, doubt_about_seconds


def _checked_rate(rate: Any, where: object) -> float:
    """A sampling rate in Hz, from a number or a Quantity."""
    try:
        value = float(rate.rescale("Hz") if hasattr(rate, "rescale") else rate)
    except (TypeError, ValueError):
        value = np.nan
    if not 0 < value < np.inf:
        raise InputError(f"The sampling rate for {where} must be a positive number, not {rate!r}.")
    return value


def sampling_rate(source: Source, stated: float | None, reason: str) -> float:
    """The rate that the files state, or the user's, which may refine but not contradict it."""
    if source.sampling_rate is None:
        if stated is None:
            raise NeedsOption(
                f"The times in {source} are in samples, and {reason}. Give the rate in Hz with "
                "sampling_rate= (--sampling-rate).",
                sampling_rate=30000,
            )
        return _checked_rate(stated, source)
    given = _checked_rate(source.sampling_rate, source)
    if stated is not None and given != stated:
        if abs(given - stated) > 0.01 * given:
            raise InputError(
                f"{source} states a sampling rate of {stated:g} Hz, but sampling_rate= "
                f"(--sampling-rate) is {given:g}. Leave the option out, or correct the file."
            )
        warn(f"{source} was read at {given:.10g} Hz, not at the {stated:.10g} Hz that it states.")
    return given


def chosen_unit(source: Source) -> str | None:
    if source.time_unit is None:
        return None
    given: Any = source.time_unit
    if isinstance(given, pq.Quantity) and given.ndim == 0 and given.magnitude == 1:
        given = given.dimensionality.string
    if (unit := TIME_UNITS.get(str(given).lower())) is None:
        raise InputError(
            f"time_unit= (--time-unit) must be s, ms, us or samples, not {source.time_unit!r}."
        )
    return unit


def _ask_for_unit(source: Source, times: np.ndarray, doubt: str) -> NeedsOption:
    low, high = float(times.min()), float(times.max())
    guess: dict[str, Any] = {"time_unit": "ms"}
    if (high - low) / 1e3 > DAY / 4 and (times == np.round(times)).all():
        guess = {"time_unit": "samples", "sampling_rate": source.sampling_rate or 30000}
    return NeedsOption(
        f"{source} does not state the unit of its times ({low:.10g} to {high:.10g}), and {doubt}. "
        "Say which it is, as in time_unit='ms' (--time-unit ms): s, ms, us, or samples together "
        "with sampling_rate= (--sampling-rate).",
        **guess,
    )


def _ticks(source: Source, column: str) -> float | None:
    """What to divide the file's times by, or None if neither the file nor the user says."""
    unit = resolve_unit(source.name, given=chosen_unit(source), name=column)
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
