"""Population activity and performance about the change, averaged over sessions."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from parcs_neo._errors import not_among, warn
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.core.regimes import varying
from parcs_neo.core.types import Floats, Integers
from parcs_neo.plots import style
from parcs_neo.plots.canvas import Panels, Place, arrange, as_panels, say_empty
from parcs_neo.plots.sides import z_scores
from parcs_neo.plots.sources import Study, named_sessions, relation_of
from parcs_neo.plots.trial_axis import TrialAxis

REACH = 20
LAGS = np.arange(-REACH, REACH + 1)
# Neighbouring trials share noise, so this many on each side are held out with a trial.
GUARD = 2
KINDS = {"behaviour": "behavioural", "neural": "neural"}


class Aligned(NamedTuple):
    """A row for each session and a column for each of `LAGS`, with NaN where there is no trial."""

    activity: Floats
    performance: Floats
    measure: str


@style.styled()
def plot_aligned(
    study: Study, relation: Relation | None = None, *, to: str = "behaviour", axes: Place = None
) -> Panels:
    """Draw population activity and performance about each session's strongest change.

    Lines are means over sessions, and bands their s.e.m. Performance is the first channel of the
    behaviour, as it is. Its step at a change that was found in it is no evidence by itself.

    Units step both ways, and signing them by their step would make a step out of noise. So, aligned
    to behaviour, each trial's z-scores are weighted by steps estimated without that trial and its
    neighbours: noise averages zero, and slow drift gives a ramp. A neural change was itself chosen
    on all trials, which no such holding out can undo, so there the plain mean z-score is drawn.

    Parameters
    ----------
    study : StudyResult, or an iterable of SessionResult
        Sessions are read one at a time.
    relation : Relation, optional
        For sessions given without a study. Its pairs give the changes. Without one, each session
        is aligned to its strongest significant change.
    to : "behaviour" or "neural"
    axes : matplotlib Axes, or a list of three, optional

    Returns
    -------
    array of matplotlib Axes
        Activity, performance, and the number of sessions at each trial.
    """
    if to not in KINDS:
        raise not_among("kind of change", to, KINDS)
    return draw_aligned(align(study, relation_of(study, relation, "plot_aligned"), to), to, axes)


def align(study: Study, relation: Relation | None, to: str) -> Aligned:
    activity, performance, measure, other = [], [], "", []
    for name, session in named_sessions(study, relation):
        trial = _trial_of_change(name, session, relation, to)
        if trial is None:
            continue
        if session.neural is not None and varying(session.neural.matrix.values).any():
            activity.append(_activity(session.neural.matrix, trial, to))
        if session.behaviour is not None:
            matrix = session.behaviour.matrix
            measure = measure or matrix.channels[0]
            if measure in matrix.channels:
                rows, lags = _near(matrix.trials, trial)
                performance.append(
                    _by_lag(lags, matrix.values[rows, matrix.channels.index(measure)])
                )
            else:
                other.append(name)
    if other:
        warn(
            f"The aligned performance is {measure!r}, and leaves out "
            f"{style.counted(len(other), 'session')} without it, such as {other[0]!r}."
        )
    shape = -1, len(LAGS)
    return Aligned(np.reshape(activity, shape), np.reshape(performance, shape), measure)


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


def _near(trials: Integers, trial: int) -> tuple[Integers, Integers]:
    """The rows within reach of a trial, and their lags. Dropped trials shift nothing."""
    axis = TrialAxis.of(trials)
    if not axis.to_scale and trial not in trials:
        return np.empty(0, int), np.empty(0, int)
    lags = axis.places - (trial if axis.to_scale else axis.place_of(np.array(trial)))
    rows = np.flatnonzero(np.abs(lags) <= REACH)
    return rows, lags[rows]


def _by_lag(lags: Integers, values: Floats) -> Floats:
    curve = np.full(len(LAGS), np.nan)
    curve[lags + REACH] = values
    return curve


def _activity(matrix: TrialMatrix, trial: int, to: str) -> Floats:
    z = z_scores(matrix.values[:, varying(matrix.values)])
    rows, lags = _near(matrix.trials, trial)
    if to == "neural" or not len(rows):
        return _by_lag(lags, z[rows].mean(axis=1))
    return _by_lag(lags, held_out_projection(z, int(rows[0] + (lags < 0).sum()), rows))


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


def draw_aligned(aligned: Aligned, to: str, axes: Place) -> Panels:
    panels = arrange(
        axes,
        (style.COLUMN, 105),
        3,
        lambda place: list(place.subgridspec(3, 1, height_ratios=[3, 3, 1.2])),
    )
    activity = "Mean z-score" if to == "neural" else "z-score along the step\n(cross-validated)"
    measure = style.wrapped(aligned.measure or "Performance", 18)
    curves = (
        (aligned.activity, "Population activity", activity, style.NEURAL, "-"),
        (aligned.performance, "Performance", measure, style.BEHAVIOUR, (0, (3, 2))),
    )
    shown = [-1, 1]
    for ax, (rows, title, label, colour, line) in zip(panels, curves, strict=False):
        ax.set(title=title, ylabel=label)
        n = np.isfinite(rows).sum(axis=0)
        if not n.any():
            say_empty(ax, f"No session has this and\na {KINDS[to]} change to align to")
            continue
        spread = " ± s.e.m." * (len(rows) > 1)
        ax.set_title(f"{title}: mean{spread}, {style.counted(len(rows), 'session')}")
        shown += list(_draw_mean(ax, rows, colour))
        panels[2].plot(LAGS, n, color=colour, linestyle=line, drawstyle="steps-mid", label=title)
        colour, line = curves[to == "behaviour"][3:]
        ax.axvline(0, color=colour, linestyle=line, linewidth=0.9)
    for ax in panels:
        ax.set_xlim(min(shown) - 0.5, max(shown) + 0.5)
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        ax.tick_params(labelbottom=ax is panels[2])
    most = max(len(aligned.activity), len(aligned.performance), 1)
    panels[2].set(xlabel=f"Trials from the {KINDS[to]} change", ylabel="Sessions")
    panels[2].set(ylim=(0, 1.15 * most), yticks=[0, most])
    return as_panels(panels)


def _draw_mean(ax: Axes, rows: Floats, colour: str) -> Integers:
    """Draw the lags that a third of the sessions reach, and at least two, and return them."""
    n = np.isfinite(rows).sum(axis=0)
    enough = n >= min(max(len(rows) / 3, 2), n.max())
    mean, error = np.full((2, len(LAGS)), np.nan)
    mean[enough] = np.nanmean(rows[:, enough], axis=0)
    if n.max() > 1:
        error[enough] = np.nanstd(rows[:, enough], axis=0, ddof=1) / np.sqrt(n[enough])
        ax.fill_between(LAGS, mean - error, mean + error, color=colour, alpha=0.22, linewidth=0)
    ax.plot(LAGS, mean, color=colour, marker="o", markersize=2, markeredgewidth=0, label="Mean")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return LAGS[enough]
