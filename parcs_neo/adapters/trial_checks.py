"""The checks that the trials, and a recording with them, pass before they are sorted."""

from collections.abc import Sequence

import neo
import numpy as np

from parcs_neo._errors import input_error
from parcs_neo._notices import phrase
from parcs_neo.adapters.recording import check_fit
from parcs_neo.adapters.selection import Selection
from parcs_neo.adapters.times import Schedule
from parcs_neo.adapters.trains import Unit, as_units, in_seconds
from parcs_neo.core.types import Floats
from parcs_neo.io.spike_checks import STATED_UNIT, check_scale
from parcs_neo.io.timeline import find_fall


def _are_grouped(times: Floats, trains: Sequence[neo.SpikeTrain]) -> bool:
    """Whether the trials are listed kind by kind: together they then fill the recording evenly."""
    spikes = [in_seconds(train) for train in trains if train.size]
    if not spikes or any(fall and fall.overlap for fall in (find_fall(own, 5) for own in spikes)):
        return False
    if np.ptp(times) < 0.7 * (max(map(np.max, spikes)) - min(map(np.min, spikes))):
        return False
    steps = np.diff(times)
    runs = np.split(times, np.flatnonzero(steps < 0) + 1)
    # After a restart the trials of one part fall among those of the other, at twice the pace.
    closest = np.quantile(steps[steps >= 0], 0.05)
    crowded = np.diff(np.sort(times)).min() < 0.15 * closest
    return bool(not crowded and np.mean([np.ptp(run) for run in runs]) > 0.6 * np.ptp(times))


def check_trial_clock(
    schedule: Schedule, selection: Selection, event: str, trains: Sequence[neo.SpikeTrain] = ()
) -> None:
    """Refuse times that start again, as the trials go by their numbers."""
    order = np.argsort(selection.trials)
    times, trials = schedule.times[selection.rows][order], selection.trials[order]
    times, trials = times[np.isfinite(times)], trials[np.isfinite(times)]
    if (fall := find_fall(times, run=2)) is None:
        return
    # Rows can be in any order, but trial numbers say which trial came first.
    if selection.numbered or fall.apart or (fall.overlap and not _are_grouped(times, trains)):
        raise input_error(
            "The times of {event} go {fall} at trial {trial}, so the clock started again or "
            "overflowed, and sorting would mix the two parts. Add the clock's last reading to the "
            "later times, or analyse one part, with `select_trials`{alone}. If the trials are only "
            "out of order, list and number them in the order of time.",
            event=event,
            fall=str(fall),
            trial=trials[fall.at],
            alone="" if trains else phrase("; or leave `align` out, to keep the table's order"),
        )


def checked_recording(
    trains: Sequence[neo.SpikeTrain], schedule: Schedule, selection: Selection, event: str
) -> list[Unit]:
    """The units of a continuous recording, once they and the trials are seen to be on one clock."""
    units = as_units(trains, schedule.last)
    check_fit(units, schedule.windows)
    if not any(STATED_UNIT in train.annotations for train in trains):
        check_scale([in_seconds(train) for train in trains], None)
    check_trial_clock(schedule, selection, event, trains)
    return units
