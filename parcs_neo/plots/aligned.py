"""Population activity and performance about the change, averaged over sessions."""

import numpy as np
from matplotlib.axes import Axes

from parcs_neo._errors import not_among
from parcs_neo.analysis.relation import Relation
from parcs_neo.core.types import Floats, Integers
from parcs_neo.plots import style
from parcs_neo.plots.alignment import LAGS, Aligned, align
from parcs_neo.plots.canvas import Panels, Place, arrange, as_panels, drawing, say_empty
from parcs_neo.plots.fitting import number
from parcs_neo.plots.layout import divide
from parcs_neo.plots.sources import Study, relation_of

KINDS = {"behaviour": "behavioural", "neural": "neural"}


@drawing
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
        For sessions given without a study. Each session with a pair is aligned to that of its
        strongest behavioural change. Without a relation, to its strongest significant change.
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


def draw_aligned(aligned: Aligned, to: str, axes: Place) -> Panels:
    panels = arrange(axes, style.COLUMN, [31, 31, 12], lambda place: divide(place, 3))
    activity = "Mean z-score" if to == "neural" else "z-score along the step\n(cross-validated)"
    measure = aligned.label or "Performance"
    curves = (
        (aligned.activity, "Population activity", activity, style.NEURAL, "-"),
        (aligned.performance, "Performance", measure, style.BEHAVIOUR, (0, (3, 2))),
    )
    shown = [-1, 1]
    for ax, (rows, title, label, colour, line) in zip(panels, curves, strict=False):
        ax.set(title=title, ylabel=label)
        n = np.isfinite(rows).sum(axis=0)
        if not n.any():
            say_empty(ax, f"No session has this and a {KINDS[to]} change to align to")
            continue
        band = " ± s.e.m." * (len(rows) > 1)
        ax.set_title(f"{title} (mean{band}, n = {len(rows)})")
        shown += list(_draw_mean(ax, rows, colour))
        panels[2].plot(LAGS, n, color=colour, linestyle=line, drawstyle="steps-mid", label=title)
        colour, line = curves[to == "behaviour"][3:]
        ax.axvline(0, color=colour, linestyle=line, linewidth=0.9)
    for ax in panels:
        ax.set_xlim(min(shown) - 0.5, max(shown) + 0.5)
        number(ax.xaxis, 8, whole=True)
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
        ax.fill_between(
            LAGS, mean - error, mean + error, color=style.tint(colour, 0.22), linewidth=0
        )
    ax.plot(LAGS, mean, color=colour, marker="o", markersize=2, markeredgewidth=0, label="Mean")
    number(ax.yaxis, 5)
    return LAGS[enough]
