"""When each trial happens, and the windows and bins in which its spikes are counted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parcs_neo._errors import input_error
from parcs_neo._notices import Option, phrase
from parcs_neo.core.types import Floats, Mask
from parcs_neo.io.seconds import seconds

CLOCK = Option("offset", python="clock=")
_MOST_BINS = 100_000


def rounding(times: Floats) -> Floats:
    """The error that arithmetic on these times can leave: far less than any sampling interval."""
    return 1e-10 + 1e-15 * abs(times)


def as_window(window: Any) -> tuple[float, float] | None:
    if window is None:
        return None
    ends = seconds(window, phrase("`window`"))
    if ends.shape != (2,) or not np.isfinite(ends).all():
        raise input_error(
            "`window` must be a start and a stop, such as (0, 3), not {window!r}.", window=window
        )
    return float(ends[0]), float(ends[1])


def as_duration(duration: Any, what: str) -> float:
    value = seconds(duration, what)
    if value.size != 1 or not 0 < value.item() < np.inf:
        raise input_error(
            "{what} must be one positive time, not {duration!r}.", what=what, duration=duration
        )
    return value.item()


@dataclass(frozen=True)
class Schedule:
    """When each trial happens, in seconds, with NaN where that is not known.

    Counting runs from `times` + `window[0]` to `window[1]` after `stops`, or after `times` where
    there are no stops. `stand_ins` are the trials whose time, such as 0, only marked a missing one.
    """

    times: Floats
    stops: Floats | None
    window: tuple[float, float] | None
    stand_ins: Mask | None = None

    def __post_init__(self) -> None:
        if self.stops is None and self.window and self.window[1] <= self.window[0]:
            raise input_error(
                "`window` runs from {start:g} to {stop:g} s. Give its start first, and a stop that "
                "is later.",
                start=self.window[0],
                stop=self.window[1],
            )

    @property
    def last(self) -> float:
        return float(np.max(self.times, initial=-np.inf, where=np.isfinite(self.times)))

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
        raise input_error(
            "`bin_size` needs trials of one length, but these last {shortest:g} to {longest:g} s. "
            "Give a fixed `window`, or leave `bin_size` out.",
            shortest=lengths.min(),
            longest=lengths.max(),
        )
    n_bins = round(lengths[0] / bin_size)
    if n_bins < 1 or abs(n_bins * bin_size - lengths[0]) > slack + 1e-9 * lengths[0]:
        raise input_error(
            "Bins of {bin_size:g} s do not divide the window of {length:g} s. Change `bin_size` or "
            "`window`; plain numbers are seconds.",
            bin_size=bin_size,
            length=lengths[0],
        )
    if n_bins > _MOST_BINS:
        raise input_error(
            "Bins of {bin_size:g} s split each trial into {n_bins:,}, and the limit is {most:,}. "
            "Choose a larger `bin_size`.",
            bin_size=bin_size,
            n_bins=n_bins,
            most=_MOST_BINS,
        )
    return np.linspace(windows[:, 0], windows[:, 1], n_bins + 1, axis=1)
