"""Whether spikes and trials are on one clock, for a person to see."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from parcs_neo.adapters.event_rate import EventRate
from parcs_neo.core.types import Floats
from parcs_neo.plots import style
from parcs_neo.plots.canvas import Panels, arrange, as_panels, is_narrow
from parcs_neo.plots.fitting import number
from parcs_neo.plots.key import add_key
from parcs_neo.plots.layout import divide
from parcs_neo.plots.lettering import one_line

HEIGHT = 24
RATE = "Spikes/s per unit"
SHADE = style.tint(style.GREY, 0.16)
TICK: dict[str, Any] = {"marker": "|", "markersize": 5, "markeredgewidth": 0.5, "ls": "none"}


def draw_event_rate(found: EventRate, analysed: Floats, event: str | None, ax: Axes) -> Panels:
    """`analysed` are the times of the trials that were not lost."""
    shape = (2, 1) if is_narrow(ax) else (1, 2)
    panels = arrange(ax, style.PAGE, [HEIGHT] * 2, lambda at: divide(at, *shape, wspace=0.06))
    _draw_around(panels[0], found, "the trial's event" if event is None else one_line(event))
    _draw_recording(panels[1], found, analysed)
    for panel in panels:
        number(panel.xaxis, 6)
        number(panel.yaxis, 4)
    return as_panels(panels)


def _draw_around(ax: Axes, found: EventRate, event: str) -> None:
    middles, pale = (found.edges[1:] + found.edges[:-1]) / 2, style.tint(style.NEURAL, 0.3)
    ax.axvspan(*found.window, color=SHADE, linewidth=0, zorder=0.5)
    ax.axvline(0, color=style.INK, linewidth=0.6)
    low, high = found.rates - found.errors, found.rates + found.errors
    ax.fill_between(middles, low, high, color=pale, linewidth=0)
    (line,) = ax.plot(middles, found.rates, color=style.NEURAL, label="Mean rate")
    ax.set(xlim=found.edges[[0, -1]], xlabel=f"Time from {event} (s)", ylabel=RATE)
    ax.set_title("Around the event")
    mean = f"Mean and s.e.m. of {found.n_trials:,} trials"
    add_key(ax, {mean: (Patch(color=pale), line), "Counting window": Patch(color=SHADE)})


def _draw_recording(ax: Axes, found: EventRate, analysed: Floats) -> None:
    edges, lost = found.recording_edges, np.setdiff1d(found.times, analysed)
    key: dict[str, Any] = {"Recording": ax.axvspan(*edges[[0, -1]], color=SHADE, lw=0, zorder=0.5)}
    ax.stairs(found.recording_rates, edges, baseline=None, color=style.NEURAL, linewidth=0.7)
    ax.set_ylim(0, 1.45 * (np.nan_to_num(found.recording_rates).max() or 1))
    for label, times, colour, y in (
        ("Trial", analysed, style.INK, 0.93),
        ("Trial left out", lost, style.BEHAVIOUR, 0.8),
    ):
        if len(times):
            look: dict[str, Any] = TICK | {"color": colour, "label": label}
            ax.plot(times, np.full(len(times), y), transform=ax.get_xaxis_transform(), **look)
            key[label] = Line2D([], [], **look)
    ax.use_sticky_edges = False
    ax.margins(x=0.02)
    ax.set(xlabel="Time on the recording's clock (s)", ylabel=RATE)
    ax.set_title("Trials and recording")
    add_key(ax, key)
