"""The units that change most, each in a small panel."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from parcs_neo._labels import text_of
from parcs_neo.adapters.table import column
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.populations import facts_of
from parcs_neo.plots.lettering import one_line
from parcs_neo.plots.sides import (
    Side,
    drifts,
    most_changed,
    one_per_unit,
    quantity,
    took_part,
)
from parcs_neo.plots.style import SINGLE_UNIT, points
from parcs_neo.plots.traces import draw_trace
from parcs_neo.plots.trial_axis import TrialAxis

OWN_CHANGE: dict[str, Any] = {
    "marker": "D",
    "markersize": 3.5,
    "markeredgewidth": 0,
    "color": SINGLE_UNIT,
    "linestyle": "none",
}


def choose_units(changes: ChangePoints, unit_changes: pd.DataFrame | None, most: int) -> list[int]:
    """The channels that change most. A third of the panels are kept for those that change alone."""
    ranked, part = most_changed(changes), took_part(changes)
    if unit_changes is not None:
        rows = {name: row for row, name in enumerate(changes.matrix.channels)}
        names = unit_changes.sort_values("q_value")["channel"]
        own = [rows[str(name)] for name in names if str(name) in rows]
        alone = np.array([channel for channel in own if not part[channel]], dtype=int)
        kept = min(most - most // 3, len(one_per_unit(changes.matrix, ranked[part[ranked]])))
        first = np.array(one_per_unit(changes.matrix, ranked)[:kept], dtype=int)
        ranked = np.concatenate([first, alone, ranked])
    return one_per_unit(changes.matrix, ranked)[:most]


def draw_units(
    panels: list[Axes],
    channels: list[int],
    side: Side,
    unit_changes: pd.DataFrame | None,
    n_columns: int,
    fact: str | None,
) -> None:
    """`fact` is what the units are divided by, such as their area, and follows their names."""
    changes = side.changes
    matrix, part, label = changes.matrix, took_part(changes), quantity(changes.matrix)
    noun = "Unit" if side.neural else "Channel"
    for position, (ax, channel) in enumerate(zip(panels, channels, strict=True)):
        draw_trace(ax, changes, channel)
        name = matrix.channels[channel]
        if unit_changes is not None:
            rows = unit_changes["index"][unit_changes["channel"].astype(str) == name]
            places = TrialAxis.of(matrix.trials).places[rows.to_numpy(int)]
            top = ax.get_xaxis_transform()
            ax.plot(places, np.full(len(places), 0.92), transform=top, zorder=4, **OWN_CHANGE)
            ax.lines[-1].set_label("Change found unit by unit")
        known = [] if fact is None else column(facts_of(matrix), fact).iloc[[channel]].dropna()
        words = [text_of(value) for value in known if text_of(value) not in name]
        words += ["n.s."] * bool(part.any() and not part[channel])
        aside = one_line(f" ({', '.join(words)})") * bool(words)
        title = one_line(f"{noun} {name}" if name[:1].isdigit() else name) + aside
        if ax is panels[0]:
            among = one_line(f" in {side.name}") * (side.name not in ("Neurons", "Series"))
            title = f"{_heading(changes, noun.lower())}{among}\n{title}"
        ax.set_title(title, fontsize=points("axes.labelsize"), pad=2.5)
        ax.set_ylabel(label if position % n_columns == 0 else "")


def _heading(changes: ChangePoints, noun: str) -> str:
    if not len(changes.indices):
        if drifts(changes):
            return f"{noun.capitalize()}s that drift most"
        return "The most active units" if noun == "unit" else "The highest channels"
    if took_part(changes).any():
        return f"{noun.capitalize()}s that change most"
    return f"Too small to show in any one {noun}: the largest changes"
