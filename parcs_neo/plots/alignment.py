"""Each session's activity and performance by distance from its change."""

from typing import NamedTuple

import numpy as np

from parcs_neo._errors import warn
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.core.types import Floats, Integers
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import recorded, spread, z_scores
from parcs_neo.plots.sources import Study, named_sessions
from parcs_neo.plots.traces import meanings
from parcs_neo.plots.trial_axis import TrialAxis

REACH = 20
LAGS = np.arange(-REACH, REACH + 1)
# Neighbouring trials share noise, so this many on each side are held out with a trial.
GUARD = 2


class Aligned(NamedTuple):
    """A row for each session and a column for each of `LAGS`, with NaN where there is no trial."""

    activity: Floats
    performance: Floats
    label: str


def align(study: Study, relation: Relation | None, to: str) -> Aligned:
    activity: list[Floats] = []
    performance: list[Floats] = []
    measure, label, other = "", "", []
    for name, session in named_sessions(study, relation):
        trial = _trial_of_change(name, session, relation, to)
        if trial is None:
            continue
        if session.neural is not None and np.isfinite(spread(session.neural)).any():
            activity.append(_activity(session.neural, trial, to))
        if session.behaviour is not None:
            matrix = session.behaviour.matrix
            if not performance:
                measure, one = matrix.channels[0], meanings(matrix.coding, matrix.channels[0])[0]
                label = one_line(measure) + f"\n(1 = {one})" * (one != "1")
            if measure in matrix.channels:
                values = matrix.values[:, matrix.channels.index(measure)]
                performance.append(_by_lag(_lags(matrix.trials, trial), values))
            else:
                other.append(name)
    if other:
        warn(
            "sessions_not_aligned",
            "The aligned performance is {measure!r}, and leaves out {n:# session} without it, "
            "such as {name!r}.",
            measure=measure,
            n=len(other),
            name=other[0],
        )
    shape = -1, len(LAGS)
    return Aligned(np.reshape(activity, shape), np.reshape(performance, shape), label)


def _trial_of_change(
    name: str, session: SessionResult, relation: Relation | None, to: str
) -> int | None:
    if relation is not None:
        pairs = relation.pairs[relation.pairs["session"].astype(str) == name]
        trials = pairs.sort_values("strongest", ascending=False, kind="stable")[f"{to}_trial"]
        return int(trials.iloc[0]) if len(trials) else None
    changes = getattr(session, to)
    if changes is None or not changes.significant.any():
        return None
    return int(changes.trials[changes.significant][np.argmin(changes.ranks[changes.significant])])


def _lags(trials: Integers, trial: int) -> Integers:
    """Each row's distance from a trial. Dropped trials shift nothing."""
    axis = TrialAxis.of(trials)
    if axis.to_scale or trial not in trials:
        return axis.trials - trial
    return axis.places - axis.place_of(np.array(trial))


def _by_lag(lags: Integers, values: Floats) -> Floats:
    curve, near = np.full(len(LAGS), np.nan), np.abs(lags) <= REACH
    curve[lags[near] + REACH] = values[near]
    return curve


def _activity(changes: ChangePoints, trial: int, to: str) -> Floats:
    kept = recorded(changes)
    z = z_scores(changes)[kept][:, np.isfinite(spread(changes))]
    lags = _lags(changes.matrix.trials, trial)[kept]
    near = np.flatnonzero(np.abs(lags) <= REACH)
    if to == "neural":
        return _by_lag(lags[near], z[near].mean(axis=1))
    return _by_lag(lags[near], held_out_projection(z, int((lags < 0).sum()), near))


def held_out_projection(z: Floats, change: int, rows: Integers) -> Floats:
    """The weighted mean z-score of each row, with each unit's step in the other rows as weight."""
    projection = np.full(len(rows), np.nan)
    sums = np.concatenate([np.zeros((1, z.shape[1])), np.cumsum(z, axis=0)])
    for k, row in enumerate(rows):
        sides = []
        for start, stop in (0, change), (change, len(z)):
            first, last = np.clip([row - GUARD, row + GUARD + 1], start, stop)
            total = sums[stop] - sums[start] - (sums[last] - sums[first])
            sides.append((total, stop - start - (last - first)))
        (before, n_before), (after, n_after) = sides
        if n_before and n_after:
            steps = after / n_after - before / n_before
            # The pooled mean, unlike the midpoint, is uncorrelated with the step.
            centred = z[row] - (before + after) / (n_before + n_after)
            projection[k] = centred @ steps / (np.abs(steps).sum() or 1.0)
    return projection
