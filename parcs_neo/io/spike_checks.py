"""The one check of spike times, which files and Python's objects pass before they are sorted."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from parcs_neo._errors import input_error, warn
from parcs_neo._notices import phrase
from parcs_neo.io.source import Source
from parcs_neo.io.timeline import (
    DAY,
    Fall,
    doubt_about_rates,
    find_fall,
    find_stand_ins,
    typical_interval,
)

#: An annotation by which the user vouches for the unit of a train's times.
STATED_UNIT = "time_unit"

# Fewer spikes than this can be the same by chance, and their absence is no sign of anything.
_MANY = 20
_EVENT = re.compile(
    r"(?<![a-z])(evt|events?|lick|reward|cue|stim|tone|trial|press|lever|poke|nosepoke|ttl|sync|"
    r"strobe|allfile|start|stop|marker|keyboard|laser|shock|pellet)(s|e?d|ing|ulus)?(?![a-z])"
)

Units = Mapping[str, np.ndarray]


def _of(source: Source | None) -> str:
    return phrase(" of {source}", source=source) if source else ""


def _without_stand_ins(name: str, times: np.ndarray, source: Source | None) -> np.ndarray:
    marked = find_stand_ins(times)
    # A lone spike at 0 may be merely out of order, but no neuron fires twice at once.
    if marked.sum() <= np.unique(times[marked]).size:
        return times
    warn(
        "padding_left_out",
        "Left out {n} times of {marks} from unit {name}{of}: they are padding, and not spikes.",
        n=marked.sum(),
        marks=np.unique(times[marked]),
        name=name,
        of=_of(source),
    )
    return times[~marked]


def _check_falls(
    falls: Mapping[str, Fall], units: Units, source: Source | None, end: float
) -> None:
    """Refuse a clock that overflowed or started again. `units` are sorted by now.

    Two clusters that were joined also pass over the same time twice, but then they reach the end
    of the recording, which the other units and the trials show.
    """
    others = [times[-1] for name, times in units.items() if name not in falls and times.size]
    last = max([end, *others])
    for name, fall in falls.items():
        times = units[name]
        short = (last - times[-1]) / (times[-1] - times[0])
        # A file is read before its trials are known, so only its own units can vouch for it.
        alone = source is not None and len(others) < len(falls)
        if fall.apart:
            cause = "a counter overflowed, or the clock started again"
            remedy = (
                "Add what the clock lost to the later times (2**32 samples, if a counter of 32 "
                "bits overflowed), and save them as 64-bit numbers"
            )
        elif alone or (short > 0.05 and short * times.size > _MANY):
            cause = "the clock started again, and sorting would mix the two parts"
            remedy = "Add the clock's last reading to the later times, or analyse each part alone"
        else:
            continue
        raise input_error(
            "The times of unit {name}{of} go {fall} at spike {at:,}, so {cause}. {remedy}{leave}. "
            "If they are only out of order, sort them.",
            name=name,
            of=_of(source),
            fall=str(fall),
            at=fall.at + 1,
            cause=cause,
            remedy=remedy,
            leave=_leaving_out(list(falls), list(units), source, "; or leave out"),
        )
    warn(
        "spikes_sorted",
        "The times of unit {names}{of} pass over the recording more than once, and were sorted. "
        "That is right for clusters that were joined, but not if the clock started again.",
        names=list(falls),
        of=_of(source),
    )


def _leaving_out(lost: list[str], names: Sequence[str], source: Source | None, lead: str) -> str:
    if not (kept := [name for name in names if name not in lost]):
        return ""
    if source is None:
        return phrase("{lead} {lost}", lead=lead, lost=lost)
    return phrase(
        "{lead} {lost} with `select_units={keep}`", lead=lead, lost=lost, keep={"unit": kept}
    )


def check_scale(trains: Collection[np.ndarray], source: Source | None) -> None:
    """Even a unit that the format states is wrong if it gives rates that no neuron has."""
    ends = [float(times[end]) for times in trains if times.size for end in (0, -1)]
    interval = typical_interval(trains)
    if interval < 5e-4:
        warn(
            "doubtful_time_unit",
            "The units{of} fire at about {rate:,.0f} Hz, which no neuron does. Check the unit of "
            "their times, and any sampling rate.",
            of=_of(source),
            rate=1 / interval,
        )
    if not (interval > 2 and (span := max(ends) - min(ends)) > DAY / 4):
        return
    doubt = phrase(
        "would last {days:,.1f} days, with a unit's spikes typically {interval:,.0f} s apart",
        days=span / DAY,
        interval=interval,
    )
    if source is None:
        raise input_error(
            "The spike trains {doubt}. Give them their true units, as in neo.SpikeTrain(times, "
            "units='ms', ...); if they have them, say so with train.annotate(time_unit='s').",
            doubt=doubt,
        )
    raise source.needs(
        "The recording in {source} {doubt}. Say which unit its times are really in, as in "
        "`time_unit={time_unit}`; for a sorter's samples, correct the sampling rate. If the "
        "recording is that slow, confirm its unit in the same way.",
        {"time_unit": "ms"},
        doubt=doubt,
    )


def find_copies(units: Units) -> dict[str, str]:
    """Each unit that has the very spikes of an earlier one, and that one's name."""
    originals: dict[tuple[int, float], list[str]] = {}
    copies = {}
    for name, times in units.items():
        if times.size < _MANY:
            continue
        # Within a microsecond, as the two may have been stored in different units.
        end = float(times[-1]) // 1e-6
        alike = (n for k in (-1, 0, 1) for n in originals.get((times.size, end + k), ()))
        if same := next((n for n in alike if np.abs(units[n] - times).max() < 1e-6), None):
            # Clockwork, as in a simulation, can be the same in two units. Chance cannot.
            if np.unique(np.diff(times).round(6)).size >= _MANY / 2:
                copies[name] = same
        else:
            originals.setdefault((times.size, end), []).append(name)
    return copies


def _is_doubled(times: np.ndarray) -> bool:
    repeats = np.unique(times[: 10 * _MANY], return_counts=True)[1][:-1]
    return bool(repeats.size >= _MANY and repeats.min() > 1)


def check_cut_spikes(units: Mapping[str, Sequence[np.ndarray]]) -> None:
    """The checks of trains that are too short for the others: each unit's seconds in each trial."""
    for name, trains in units.items():
        ends = np.array([t[-1] for t in trains if t.size > 1 and t[-1] == t[-2] <= 0])
        if ends.size >= 3 and not np.ptp(ends):
            raise input_error(
                "In {n:# trial} the times of unit {name} end in a run of {mark:g}, which is "
                "padding and would count as spikes. Remove it from each train.",
                n=ends.size,
                name=name,
                mark=ends[0],
            )
    if doubt := doubt_about_rates([times for own in units.values() for times in own[:_MANY]]):
        warn("doubtful_time_unit", "Check the units of the trains: {doubt}.", doubt=doubt)
    warn_of_events(list(units), None)


def checked_spikes(
    units: Units, source: Source | None, *, until: float = -np.inf
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Each unit's times, sorted, and the copies among the units. They come as finite seconds.

    `source` is None for Python's objects. The recording is known to have lasted `until` then.
    """
    ordered, falls = {}, {}
    for name, times in units.items():
        in_order = (times[1:] >= times[:-1]).all()
        if not in_order or (times.size > 1 and (times[0] == times[1] or times[-1] == times[-2])):
            times = _without_stand_ins(name, times, source)
        if not in_order:
            if (fall := find_fall(times, run=5)) and (fall.apart or fall.overlap):
                falls[name] = fall
            times = np.sort(times)
        ordered[name] = times
    if falls:
        _check_falls(falls, ordered, source, until)
    if doubled := [name for name, times in ordered.items() if _is_doubled(times)]:
        warn(
            "repeated_spikes",
            "Every spike of unit {names}{of} is there twice or more, and each was counted. Remove "
            "the repeats, which a join of two tables can leave.",
            names=doubled,
            of=_of(source),
        )
    return ordered, find_copies(ordered)


def is_event_name(name: str) -> bool:
    return bool(_EVENT.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def warn_of_events(names: Sequence[str], source: Source | None) -> None:
    """Exports put events beside units. Only a name betrays them, so they are not left out."""
    if source and "unit" in {str(name).casefold() for name in source.select or {}}:
        return
    numbered = [bool(re.search("[0-9]", name)) for name in names]
    usual = sum(numbered) > max(2, len(names) / 2)
    odd = [
        name
        for name, has_number in zip(names, numbered, strict=True)
        if is_event_name(name) or (usual and not has_number)
    ]
    if 0 < len(odd) < len(names):
        warn(
            "events_among_units",
            "By name, {odd}{of} may be events and not units, and would then make the behaviour "
            "look like a neural change.{leave}.",
            odd=odd,
            of=_of(source),
            leave=_leaving_out(odd, names, source, " Leave out"),
        )
