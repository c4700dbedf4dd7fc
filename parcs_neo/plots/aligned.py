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
from parcs_neo.plots.key import add_key
from parcs_neo.plots.layout import divide
from parcs_neo.plots.sources import Study, relation_of

KINDS = {"behaviour": "behavioural", "neural": "neural"}
# Where changes differ in direction: the name, marker and colour of each. None is the curve's own.
DIRECTIONS = {
    "rise": ("Rises", "^", None),
    "fall": ("Falls", "v", style.INK),
    "mixed": ("Mixed", "o", style.SINGLE_UNIT),
    "": ("Others", "s", style.GREY),
}


@drawing
def plot_aligned(
    study: Study, relation: Relation | None = None, *, to: str = "behaviour", axes: Place = None
) -> Panels:
    """Draw population activity and performance about each session's strongest change.

    Lines are means over sessions, and bands their s.e.m. Rises and falls have lines of their own.
    Performance is the behaviour's series of successes, or else its first. Its step at a change that
    was found in it, or sorted by it, is no evidence by itself.

    Units step both ways, and signing them by their step would make a step out of noise. So, aligned
    to behaviour, each trial's z-scores are weighted by steps estimated without that trial and its
    neighbours: noise averages zero, and slow drift gives a ramp. A neural change was itself chosen
    on all trials, which no such holding out can undo, so there the plain mean z-score is drawn.

    Parameters
    ----------
    study : StudyResult, or an iterable of SessionResult
        Sessions are read one at a time.
    relation : Relation, optional
        For sessions given without a study. Each session is aligned to its strongest behavioural
        change of each direction, a paired one if there is one; or to the neural change of that
        pair. Without a relation, only significant changes count.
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
    shown, most = [-1, 1], 1
    for ax, curve, ways in zip(panels, curves, aligned.directions, strict=False):
        rows, title, label, colour, line = curve
        ax.set(title=title, ylabel=label)
        if not np.isfinite(rows).any():
            say_empty(ax, f"No session has this and a {KINDS[to]} change to align to")
            continue
        parts = {way: rows[np.array(ways) == way] for way in DIRECTIONS if way in ways}
        band, single = " ± s.e.m." * (len(rows) > len(parts)), len(parts) == 1
        ax.set_title(f"{title} (mean{band}" + f", n = {len(rows)}" * single + ")")
        key = {}
        for way, part in parts.items():
            name, marker, own = ("Mean", "o", None) if single else DIRECTIONS[way]
            shown += list(_draw_mean(ax, part, own or colour, name, marker))
            key[f"{name}, n = {len(part)}"] = ax.lines[-1]
            n, most = np.isfinite(part).sum(axis=0), max(most, len(part))
            panels[2].plot(LAGS, n, color=own or colour, ls=line, ds="steps-mid", label=title)
        if not single:
            add_key(ax, key)
        colour, line = curves[to == "behaviour"][3:]
        ax.axvline(0, color=colour, linestyle=line, linewidth=0.9)
    for ax in panels:
        ax.set_xlim(min(shown) - 0.5, max(shown) + 0.5)
        number(ax.xaxis, 8, whole=True)
        ax.tick_params(labelbottom=ax is panels[2])
    panels[2].set(xlabel=f"Trials from the {KINDS[to]} change", ylabel="Sessions")
    panels[2].set(ylim=(0, 1.15 * most), yticks=[0, most])
    return as_panels(panels)


def _draw_mean(ax: Axes, rows: Floats, colour: str, label: str, marker: str) -> Integers:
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
    size = 2 if marker == "o" else 3.2
    ax.plot(LAGS, mean, color=colour, marker=marker, ms=size, markeredgewidth=0, label=label)
    number(ax.yaxis, 5)
    return LAGS[enough]
