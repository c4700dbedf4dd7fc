"""The standard figures of a session."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from parcs_neo.analysis.results import SessionResult
from parcs_neo.plots import cusum, style
from parcs_neo.plots.canvas import Panels, arrange, as_panels, is_narrow
from parcs_neo.plots.layout import divide
from parcs_neo.plots.named import NamedFigure, made
from parcs_neo.plots.session import plot_session
from parcs_neo.plots.sides import Side, sides_of

CHANGES = (
    "change lies at the first trial of its new regime (blue: neural; orange: behavioural), "
    "with its 95% interval as a bar and its shape as a symbol; open symbols are not significant, "
    "and a dagger flags a possible artefact."
)
CUSUM = (
    "The cumulative sum of differences to the mean (thin) of the channels that change most, with "
    "its fit (thick). A step in the series is a bend here, and circles mark the knots."
)


def trial_by_trial(session: SessionResult, lead: str = "") -> NamedFigure:
    parts = []
    if session.neural is not None:
        parts.append("the z-scored population as a heat map, with some single units")
    if session.behaviour is not None:
        parts.append("the behaviour")
    shown = f"{lead}Trial by trial: {', and '.join(parts)} (dots: trials; black: fitted means)."
    return made("session", f"{shown} Each {CHANGES}", lambda ax: plot_session(session, axes=ax))


def session_figures(session: SessionResult) -> Iterator[NamedFigure]:
    yield trial_by_trial(session)
    yield made("cusum", CUSUM, lambda ax: _draw_cusums(sides_of(session), ax))


def _draw_cusums(sides: list[Side], ax: Axes) -> Panels:
    shape = (2, 1) if is_narrow(ax) else (1, 2)
    width, heights = (style.COLUMN, style.PAGE)[len(sides) - 1], [cusum.HEIGHT] * len(sides)
    panels = arrange(ax, width, heights, lambda place: divide(place, *shape, wspace=0.06))
    for side, panel in zip(sides, panels, strict=True):
        cusum.draw_cusum(side, None, panel)
    return as_panels(panels)
