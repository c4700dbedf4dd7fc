"""Times that a sorter stores as numbers of samples."""

from collections.abc import Callable

from parcs_neo.io.source import Source
from parcs_neo.io.time_units import resolve_unit, ticks_per_second
from parcs_neo.io.times import chosen_unit


def ticks_in_a_second(source: Source, rate: Callable[[], float]) -> float:
    """The sampling rate, unless the user says that the numbers are not samples after all."""
    unit = resolve_unit(source.path, given=chosen_unit(source), fixed="samples")
    return rate() if unit is None or unit == "samples" else ticks_per_second(unit)
