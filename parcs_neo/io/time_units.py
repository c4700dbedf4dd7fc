"""The units of time, and which one a column is in: by the user, the format or its name."""

import math
import re

from parcs_neo._errors import input_error
from parcs_neo._notices import Option

#: The name of a unit, or the length of one tick in seconds.
TimeUnit = str | float

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us µs μs usec microsecond microseconds",
    "samples": "sample samples",
    "min": "min mins minutes",
    "ns": "ns nanoseconds",
}
TIME_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

#: The option that sets the unit of one file alone.
SPIKE_UNIT = Option("spike_time_unit", python="time_unit= in read_spikes")
TRIAL_UNIT = Option("trial_time_unit", python="time_unit= in analyse_session")


def split_unit(name: str) -> tuple[str, str | None]:
    """A name without case and punctuation, and apart from it the time unit that it ends in."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())
    if not words or words[-1] not in TIME_UNITS:
        return "".join(words) or name, None
    stem = words[:-2] if words[-2:-1] == ["in"] else words[:-1]
    return "".join(stem), TIME_UNITS[words[-1]]


def stated_unit(name: str) -> str | None:
    """The time unit that a column's name states, as in "time (ms)" or "time_ms"."""
    return split_unit(name)[1]


def ticks_per_second(unit: TimeUnit) -> float:
    """NaN for samples, whose rate is given apart."""
    return PER_SECOND.get(unit, math.nan) if isinstance(unit, str) else 1 / unit


def resolve_unit(
    what: object, *, given: TimeUnit | None, fixed: str | None = None, name: str = ""
) -> TimeUnit | None:
    """The unit of some times, or None if nothing says.

    The user has `given` one, or the format has `fixed` one, or their column's `name` ends in one.
    """
    stated = stated_unit(name) or fixed
    if given is None or stated is None:
        return given or stated
    if given == stated or (stated == "samples" and isinstance(given, float)):
        return given
    if not math.isclose(ticks_per_second(given), ticks_per_second(stated), rel_tol=1e-5):
        raise input_error(
            "{what} is in {stated}, by its header or its format, but `time_unit` says {given}. "
            "Leave the option out, or set it for one file alone ({spikes} or {trials}).",
            what=what,
            stated=stated,
            given=given,
            spikes=SPIKE_UNIT,
            trials=TRIAL_UNIT,
        )
    return stated
