"""Quantities and plain numbers as seconds, and the rounding of times stored as float32."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import quantities as pq

from parcs_neo._errors import input_error
from parcs_neo.core.types import Floats

_PER_SECOND: dict[str, float] = {}


def per_second(times: pq.Quantity) -> float:
    """How many of this Quantity's units make a second. Remembered, as rescaling is slow."""
    name = times.dimensionality.string
    if name not in _PER_SECOND:
        _PER_SECOND[name] = float(pq.s.rescale(times.units))
    return _PER_SECOND[name]


def is_coarse(dtype: np.dtype) -> bool:
    return dtype.kind == "f" and dtype.itemsize < 8


def narrowed(times: np.ndarray) -> np.ndarray:
    """Times that were once float32, as float32 again: `times * pq.s` hides their rounding."""
    if times.dtype != float or not times.ndim or not times.size:
        return times
    last = times.item(-1)
    if not abs(last) < 2**24 or float(np.float32(last)) != last:
        return times
    with np.errstate(over="ignore"):
        narrow = times.astype(np.float32)
    # Whole numbers, halves and quarters fit in float32 too, but leave its last bits empty.
    rounded = (narrow.view(np.uint32) & 7 > 0) & (narrow != np.floor(narrow))
    return narrow if rounded.any() and np.array_equal(narrow, times, equal_nan=True) else times


def widened(values: Any) -> Floats:
    """As float64. A float32 becomes the decimal that it stands for: 3600.1, not 3600.100098."""
    array = narrowed(np.asarray(values))
    if array.dtype.kind in "bMc":
        raise TypeError(f"{array.dtype} is no time")
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    return np.asarray(array.astype(str) if is_coarse(array.dtype) else array, dtype=float)


def seconds(times: Any, what: str, as_floats: Callable[[Any], Floats] = widened) -> Floats:
    """Quantities, each in its own unit, or plain numbers that are seconds already."""
    try:
        if isinstance(times, pq.Quantity):
            return as_floats(times.magnitude) / per_second(times)
        # NumPy would strip the units from the items of a list.
        if isinstance(times, list | tuple) or getattr(times, "dtype", None) == np.object_:
            return np.array([seconds(time, what, as_floats) for time in times], dtype=float)
        return as_floats(times)
    except (TypeError, ValueError) as error:
        raise input_error(
            "{what} must be given in seconds or in units of time.", what=what
        ) from error


def flat_seconds(times: Any, what: str, *, missing: bool = False) -> Floats:
    """One vector from times or a list of them. A float32 keeps its value, for `narrowed` to see."""
    parts = times if isinstance(times, list | tuple) and times else [times]
    as_stored = partial(np.asarray, dtype=float)
    flat = np.concatenate([np.ravel(seconds(part, what, as_stored)) for part in parts])
    if not missing and not np.isfinite(flat).all():
        raise input_error(
            "{what} may not be NaN or infinite. Remove or replace such values.", what=what
        )
    return flat


def hertz(rate: Any) -> float:
    """A rate per second from a number or a Quantity, or NaN if it is neither."""
    try:
        return float(rate.rescale("Hz") if isinstance(rate, pq.Quantity) else rate)
    except (TypeError, ValueError):
        return np.nan
