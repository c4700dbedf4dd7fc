"""Times to seconds, with no silent guess between seconds, milliseconds and samples."""

from typing import Any

import numpy as np
import quantities as pq

from parcs_neo._errors import InputError, warn
from parcs_neo.io.source import NeedsOption, Source
from parcs_neo.io.text.column_names import TIME_UNITS

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_DAY = 86_400.0


def as_seconds(times: Any, what: str, *, missing: bool = False) -> np.ndarray:
    """A vector of seconds from Quantities, or from plain numbers that are seconds already."""
    try:
        if isinstance(times, pq.Quantity):
            # In float64 before scaling, so that float32 times lose nothing more.
            seconds = np.asarray(times.magnitude, dtype=float)
            seconds = seconds / float(pq.s.rescale(times.units))
        elif isinstance(times, list | tuple) and any(isinstance(t, pq.Quantity) for t in times):
            seconds = np.concatenate([as_seconds(t, what, missing=missing) for t in times])
        else:
            seconds = np.asarray(times, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be given in seconds or in units of time.") from error
    if not missing and not np.isfinite(seconds).all():
        raise InputError(f"{what} may not be NaN or infinite. Remove or replace such values.")
    return seconds.ravel()


def checked_rate(rate: Any, where: object) -> float:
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
        return checked_rate(stated, source)
    given = checked_rate(source.sampling_rate, source)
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


def ticks_per_second(source: Source, stated: str | None = None) -> float | None:
    """What to divide the file's times by, or None if neither the file nor the user says."""
    given = chosen_unit(source)
    if given and stated and given != stated:
        raise InputError(
            f"The header of {source} says that its times are in {stated}, but time_unit= "
            f"(--time-unit) says {given}. Leave the option out, or set it for one file alone "
            "(--spike-time-unit, --trial-time-unit)."
        )
    unit = given or stated
    if unit == "samples":
        return sampling_rate(source, None, "it states no sampling rate")
    return None if unit is None else _PER_SECOND[unit]


def doubt_about_seconds(times: np.ndarray) -> str | None:
    """Why these times, whose unit nobody stated, may well not be seconds."""
    if times.size and (span := float(times.max()) - float(times.min())) > _DAY:
        return f"as seconds they would span {span / _DAY:,.1f} days"
    if times.size > 1 and (times == np.round(times)).all():
        return "they are all whole numbers"
    return None


def unknown_unit(source: Source, times: np.ndarray, doubt: str) -> NeedsOption:
    low, high = float(times.min()), float(times.max())
    guess: dict[str, Any] = {"time_unit": "ms"}
    if (high - low) / 1e3 > _DAY / 4 and (times == np.round(times)).all():
        guess = {"time_unit": "samples", "sampling_rate": source.sampling_rate or 30000}
    return NeedsOption(
        f"{source} does not state the unit of its times ({low:.10g} to {high:.10g}), and {doubt}. "
        "Say which it is, as in time_unit='ms' (--time-unit ms): s, ms, us, or samples together "
        "with sampling_rate= (--sampling-rate).",
        **guess,
    )


def to_seconds(times: np.ndarray, source: Source, stated: str | None = None) -> np.ndarray:
    """The times of events in seconds, which is the default where it is plausible."""
    ticks = ticks_per_second(source, stated)
    if ticks is None and (doubt := doubt_about_seconds(times)):
        raise unknown_unit(source, times, doubt)
    return times / (ticks or 1.0)
