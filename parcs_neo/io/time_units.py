"""The units of time, and which one a column is in: by the user, else the format, else its name."""

import math
import re
from typing import Any

import quantities as pq

from parcs_neo._errors import input_error, warn
from parcs_neo._notices import Option
from parcs_neo.io.seconds import seconds

#: The name of a unit, or the length of one tick in seconds.
TimeUnit = str | float

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us µs μs usec microsecond microseconds",
    "samples": "sample samples",
    "min": "min mins minute minutes",
    "ns": "ns nanosecond nanoseconds",
}
TIME_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# Alone, other spellings are names: the unconditioned stimulus, the sample phase, the second cue.
_NEVER_A_NAME = re.compile(r"(milli|micro|nano)?seconds|[mu]secs?|millis|minutes")

#: The option that sets the unit of one file alone.
SPIKE_UNIT = Option("spike_time_unit", python="time_unit= in read_spikes")
TRIAL_UNIT = Option("trial_time_unit", python="time_unit= in analyse_session")


def split_unit(name: str) -> tuple[str, str | None]:
    """A name without case and punctuation, and apart from it the time unit that it ends in."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    words = re.findall(r"[^\W_]+", re.sub(r"(?i)(milli|micro|nano)[ _-](?=sec)", r"\1", spaced))
    stimulus = words[-1:] == ["US"] and not (name.isupper() and "TIME" in name)
    words = [word.lower() for word in words]
    if not words or words[-1] not in TIME_UNITS or stimulus:
        return "".join(words) or name, None
    stem = words[:-2] if words[-2:-1] == ["in"] else words[:-1]
    return "".join(stem), TIME_UNITS[words[-1]]


def stated_unit(name: str) -> str | None:
    """The time unit that a column's name states, as in "time (ms)" or "time_ms"."""
    stem, unit = split_unit(name)
    return unit if stem or _NEVER_A_NAME.fullmatch(re.sub(r"[\W_]", "", name.lower())) else None


def parse_unit(given: Any) -> TimeUnit | None:
    """The user's unit: a name such as "ms", or one tick, as "10 ms" or as a Quantity."""
    if given is None:
        return None
    tick = math.nan
    if isinstance(given, pq.Quantity) and given.size == 1:
        tick = seconds(given, "The time unit").item()
    elif isinstance(given, str):
        found = re.fullmatch(r"([0-9]*\.?[0-9]+(?:e-?[0-9]+)?)? *(\w+)", given.strip().lower())
        if found and (unit := TIME_UNITS.get(found[2])):
            if found[1] is None:
                return unit
            tick = float(found[1]) / ticks_per_second(unit)
    if not 0 < tick < math.inf:
        raise input_error(
            "There is no time unit {given!r}. `time_unit` must be s, ms, us or samples, or min, or "
            "the length of one tick, such as '10 ms'.",
            given=given,
        )
    return tick


def ticks_per_second(unit: TimeUnit) -> float:
    """NaN for samples, whose rate is given apart."""
    return PER_SECOND.get(unit, math.nan) if isinstance(unit, str) else 1 / unit


def _agree(one: TimeUnit, other: TimeUnit) -> bool:
    if one == other or (other == "samples" and isinstance(one, float)):
        return True
    return math.isclose(ticks_per_second(one), ticks_per_second(other), rel_tol=1e-5)


def _worded(unit: TimeUnit) -> str:
    return unit if isinstance(unit, str) else f"ticks of {unit:g} s"


def resolve_unit(
    what: object, *, given: TimeUnit | None, fixed: str | None = None, name: str = ""
) -> TimeUnit | None:
    """The unit of some times, or None if nothing says. Overruling another is worth a warning.

    The user has `given` one, or the format has `fixed` one, or their column's `name` ends in one.
    """
    named = stated_unit(name)
    stated = fixed or named
    if given and stated and not _agree(given, stated):
        warn(
            "time_unit_overruled",
            "{what} was read in {given}, as `time_unit` says, although its {sign} says {stated}. "
            "To set the unit of one file alone, use {spikes} or {trials}.",
            what=what,
            given=_worded(given),
            sign="format" if fixed else "header",
            stated=stated,
            spikes=SPIKE_UNIT,
            trials=TRIAL_UNIT,
        )
    elif not given and fixed and named and named != fixed:
        warn(
            "time_unit_overruled",
            "{what} was read in {fixed}, as its format says, although its name ends in {named}. If "
            "the name is right, say so with {trials}.",
            what=what,
            fixed=fixed,
            named=named,
            trials=TRIAL_UNIT,
        )
    return given or stated
