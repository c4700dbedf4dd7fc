"""Each session's activity and performance by distance from its change."""

from typing import NamedTuple

import numpy as np

from parcs_neo._errors import warn
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.taken import directions_at, performance_channel, take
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
    """A row for each change and a column for each of `LAGS`, with NaN where there is no trial."""

    activity: Floats
    performance: Floats
    label: str
    #: For each row of the two: "rise", "fall", "mixed", or "" where that is not known.
    directions: tuple[list[str], list[str]]


class Anchor(NamedTuple):
    """A trial to align to, and the direction under which activity and performance are averaged."""

    trial: int
    of_activity: str
    of_performance: str


def align(study: Study, relation: Relation | None, to: str) -> Aligned:
    activity: list[Floats] = []
    performance: list[Floats] = []
    directions: tuple[list[str], list[str]] = [], []
    measure, label, other = "", "", dict[str, None]()
    anchors = _neural_anchors if to == "neural" else _behavioural_anchors
    for name, session in named_sessions(study, relation):
        for anchor in anchors(name, session, relation):
            if session.neural is not None and np.isfinite(spread(session.neural)).any():
                activity.append(_activity(session.neural, anchor.trial, to))
                directions[0].append(anchor.of_activity)
            if session.behaviour is None:
                continue
            matrix = session.behaviour.matrix
            if not performance:
                measure = matrix.channels[performance_channel(matrix)]
                one = meanings(matrix.coding, measure)[0]
                label = one_line(measure) + f"\n(1 = {one})" * (one != "1")
            if measure in matrix.channels:
                values = matrix.values[:, matrix.channels.index(measure)]
                performance.append(_by_lag(_lags(matrix.trials, anchor.trial), values))
                directions[1].append(anchor.of_performance)
            else:
                other[name] = None
    if other:
        warn(
            "sessions_not_aligned",
            "The aligned performance is {measure!r}, and leaves out {n:# session} without it, "
            "such as {name!r}.",
            measure=measure,
            n=len(other),
            name=next(iter(other)),
        )
    shape = -1, len(LAGS)
    return Aligned(np.reshape(activity, shape), np.reshape(performance, shape), label, directions)


def _behavioural(name: str, session: SessionResult, relation: Relation | None) -> dict[int, str]:
    """The direction of each behavioural change by its trial, the most important first."""
    if relation is None:
        changes = take(session.behaviour, "significant").changes if session.behaviour else []
        return {change.trial: change.direction or "" for change in changes}
    own = relation._behavioural_of(name)
    found = dict(zip(own["trial"].tolist(), own["direction"].fillna(""), strict=True))
    if session.behaviour is not None:
        # Plain indices come without a direction.
        matrix = session.behaviour.matrix
        rows = np.flatnonzero(np.isin(matrix.trials, list(found)))
        ways = zip(matrix.trials[rows].tolist(), directions_at(matrix, rows, rows), strict=True)
        found |= {trial: found[trial] or way for trial, way in ways}
    return found


def _behavioural_anchors(
    name: str, session: SessionResult, relation: Relation | None
) -> list[Anchor]:
    """One for each direction."""
    first: dict[str, int] = {}
    for trial, way in _behavioural(name, session, relation).items():
        first.setdefault(way, trial)
    return [Anchor(trial, way, way) for way, trial in first.items()]


def _neural_anchors(name: str, session: SessionResult, relation: Relation | None) -> list[Anchor]:
    changes = take(session.neural, "significant").changes if session.neural else []
    neural = {change.trial: change.direction or "" for change in changes}
    behavioural = _behavioural(name, session, relation)
    if relation is None:
        pairs = [(n, min(behavioural, key=lambda b: abs(b - n), default=None)) for n in neural]
    else:
        own = relation.pairs[relation.pairs["session"].astype(str) == name]
        own = own.sort_values("strongest", ascending=False, kind="stable")
        pairs = list(zip(own["neural_trial"], own["behaviour_trial"], strict=True))
    return [
        Anchor(int(n), neural.get(n, ""), "" if b is None else behavioural.get(b, ""))
        for n, b in pairs[:1]
    ]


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
