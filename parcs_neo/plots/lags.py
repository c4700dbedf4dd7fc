"""The distribution of lags between neural and behavioural changes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from parcs_neo._labels import counted
from parcs_neo.analysis.relation import Relation
from parcs_neo.plots import style
from parcs_neo.plots.canvas import add_key, arrange, expect, say_empty
from parcs_neo.plots.relation import NO_PAIRS

BINS_A_SIDE = 10


@style.styled()
def plot_lags(relation: Relation, *, axes: Axes | None = None) -> Axes:
    """Draw a histogram of the pairs' lags, under the study's lag with its 95% interval.

    A lag is the neural minus the behavioural trial: below 0, the neurons change first.

    Parameters
    ----------
    relation : Relation
    axes : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    expect(relation, (Relation,), "plot_lags", "relate_changes, or a study's `relation`")
    (ax,), lags = arrange(axes, (style.COLUMN, 70)), relation.pairs["lag"].to_numpy(float)
    ax.set(xlabel="Lag, neural minus behavioural change (trials)", ylabel="Pairs")
    if not len(lags):
        say_empty(ax, NO_PAIRS)
        return ax

    reach = max(np.abs([*lags, *(relation.lag_interval or ())]).max(), 3)
    # An odd width gives every bin as many whole lags as the next, and centres one on zero.
    width = int(np.ceil(reach / BINS_A_SIDE)) // 2 * 2 + 1
    n_bins = int(np.ceil(reach / width))
    edges = (np.arange(-n_bins, n_bins + 2) - 0.5) * width
    heights = np.histogram(lags, edges)[0]
    bars = ax.bar(edges[:-1] + width / 2, heights, width, color=style.MISSING, ec="white", lw=0.5)
    top = heights.max()
    ax.axvline(0, color=style.GREY, linewidth=0.6, linestyle=(0, (4, 3)))
    ends = (
        ("← Neurons first", 0.02, "left", style.NEURAL),
        ("Behaviour first →", 0.98, "right", style.BEHAVIOUR),
    )
    for text, x, align, colour in ends:
        ax.text(x, 0.99, text, transform=ax.transAxes, ha=align, va="top", color=colour)

    sessions = counted(relation.pairs["session"].nunique(), "session")
    key: dict[str, Any] = {f"{counted(len(lags), 'pair')} from {sessions}": bars[0]}
    if relation.lag is not None:
        title = f"Lag {style.signed(relation.lag, '.1f')} trials"
        marks = ax.plot(relation.lag, 1.1 * top, "D", color=style.INK, markersize=4, label="Lag")
        if relation.lag_interval is not None:
            low, high = (style.signed(end, ".1f") for end in relation.lag_interval)
            title += f"\n95% interval {low} to {high}"
            marks += ax.plot(
                relation.lag_interval, [1.1 * top] * 2, color=style.INK, label="Interval"
            )
        key["The study's lag" + " and its interval" * (len(marks) > 1)] = tuple(marks)
        ax.set_title(title, linespacing=1.4)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.3 * top))
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    add_key(ax, key, columns=1)
    return ax
