"""Times in any of Neo's forms, as seconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import quantities as pq

from parcs_neo._errors import InputError
from parcs_neo.core.types import Floats

_PER_SECOND: dict[str, float] = {}
_MOST_BINS = 100_000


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


def seconds(times: Any, what: str) -> Floats:
    """Quantities, each in its own unit, or plain numbers that are seconds already."""
    try:
        if isinstance(times, pq.Quantity):
            return widened(times.magnitude) / per_second(times)
        # NumPy would strip the units from the items of a list.
        if isinstance(times, list | tuple) or getattr(times, "dtype", None) == np.object_:
            return np.array([seconds(time, what) for time in times], dtype=float)
        return widened(times)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be given in seconds or in units of time.") from error


def rounding(times: Floats) -> Floats:
    """The error that arithmetic on these times can leave: far less than any sampling interval."""
    return 1e-10 + 1e-15 * abs(times)


def as_window(window: Any) -> tuple[float, float] | None:
    if window is None:
        return None
    ends = seconds(window, "window= (--window)")
    if ends.shape != (2,) or not np.isfinite(ends).all():
        raise InputError(
            f"window= (--window) must be a start and a stop, such as (0, 3), not {window!r}."
        )
    return float(ends[0]), float(ends[1])


def as_duration(duration: Any, what: str) -> float:
    value = seconds(duration, what)
    if value.size != 1 or not 0 < value.item() < np.inf:
        raise InputError(f"{what} must be one positive time, not {duration!r}.")
    return value.item()


@dataclass(frozen=True)
class Schedule:
    """When each trial happens, in seconds, with NaN where that is not known.

    Counting runs from `times` + `window[0]` to `window[1]` after `stops`, or after `times` where
    there are no stops.
    """

    times: Floats
    stops: Floats | None
    window: tuple[float, float] | None

    def __post_init__(self) -> None:
        if self.stops is None and self.window and self.window[1] <= self.window[0]:
            raise InputError(
                f"window= (--window) runs from {self.window[0]:g} to {self.window[1]:g} s. Give "
                "its start first, and a stop that is later."
            )

    @property
    def windows(self) -> Floats:
        ends = self.times if self.stops is None else self.stops
        return np.column_stack([self.times, ends]) + (self.window or 0.0)


def bin_edges(windows: Floats, bin_size: float | None) -> Floats:
    """The (T, bins + 1) edges that split each window."""
    if bin_size is None:
        return windows
    lengths, slack = np.diff(windows)[:, 0], 2 * rounding(windows).max()
    if np.ptp(lengths) > 2 * slack:
        raise InputError(
            f"bin_size= (--bin-size) needs trials of one length, but these last {lengths.min():g} "
            f"to {lengths.max():g} s. Give a fixed window= (--window), or leave bin_size out."
        )
    n_bins = round(lengths[0] / bin_size)
    if n_bins < 1 or abs(n_bins * bin_size - lengths[0]) > slack + 1e-9 * lengths[0]:
        raise InputError(
            f"Bins of {bin_size:g} s do not divide the window of {lengths[0]:g} s. Change "
            "bin_size= (--bin-size) or window= (--window); plain numbers are seconds."
        )
    if n_bins > _MOST_BINS:
        raise InputError(
            f"Bins of {bin_size:g} s split each trial into {n_bins:,}, and the limit is "
            f"{_MOST_BINS:,}. Choose a larger bin_size= (--bin-size)."
        )
    return np.linspace(windows[:, 0], windows[:, 1], n_bins + 1, axis=1)
