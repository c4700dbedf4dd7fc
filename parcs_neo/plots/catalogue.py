"""The standard figures of a result, made without pyplot or a display."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from parcs_neo.analysis.results import SessionResult, StudyResult
from parcs_neo.plots import cusum, style
from parcs_neo.plots.aligned import draw_aligned
from parcs_neo.plots.alignment import align
from parcs_neo.plots.canvas import Panels, Sheet, arrange, as_panels, drawing, expect, is_narrow
from parcs_neo.plots.lags import plot_lags
from parcs_neo.plots.layout import divide
from parcs_neo.plots.relation import plot_relation
from parcs_neo.plots.session import plot_session
from parcs_neo.plots.sides import Side, sides_of
from parcs_neo.plots.sources import named_sessions
from parcs_neo.plots.study import plot_study, typical_session

CHANGES = (
    "change lies at the first trial of its new regime (blue: neural; orange: behavioural), "
    "with its 95% interval as a bar and its shape as a symbol; open symbols are not significant, "
    "and a dagger flags a possible artefact."
)
CUSUM = (
    "The cumulative sum of differences to the mean (thin) of the channels that change most, with "
    "its fit (thick). A step in the series is a bend here, and circles mark the knots."
)
RELATION = (
    "Each pair's neural change against its behavioural one, with 95% intervals, least-squares "
    "lines and the diagonal, below which the neurons change first. The permutation test decides, "
    "since the lengths of the sessions can inflate Pearson's r."
)
LAGS = (
    "The lags of all pairs, in trials: below zero, the neurons change first. The diamond is the "
    "study's lag, and the bar through it, where there is one, its 95% interval."
)
ALIGNED = (
    "Population activity and performance about one behavioural change of each session (mean and "
    "s.e.m.), and the number of sessions at each trial. Units are weighted by their step in other "
    "trials, so noise averages zero and drift gives a ramp; a step in performance is to be "
    "expected where the change was found in it."
)


class NamedFigure(NamedTuple):
    name: str
    #: None for a figure that only combines others, which the report shows in its place.
    caption: str | None
    figure: Figure


def figures_of(result: SessionResult | StudyResult) -> Iterator[NamedFigure]:
    """The figures that apply to a result, each made when it is asked for."""
    expect(result, (SessionResult, StudyResult), "figures_of", "analyse_session or run_study")
    return _of_session(result) if isinstance(result, SessionResult) else _of_study(result)


def _trial_by_trial(session: SessionResult, lead: str = "") -> NamedFigure:
    parts = []
    if session.neural is not None:
        parts.append("the z-scored population as a heat map, with some single units")
    if session.behaviour is not None:
        parts.append("the behaviour")
    shown = f"{lead}Trial by trial: {', and '.join(parts)} (dots: trials; black: fitted means)."
    return _made("session", f"{shown} Each {CHANGES}", lambda ax: plot_session(session, axes=ax))


def _of_session(session: SessionResult) -> Iterator[NamedFigure]:
    yield _trial_by_trial(session)
    yield _made("cusum", CUSUM, lambda ax: _draw_cusums(sides_of(session), ax))


def _of_study(study: StudyResult) -> Iterator[NamedFigure]:
    relation = study.relation
    if relation is not None and len(study.sessions):
        name = typical_session(relation)
        which = "" if relation.pairs.empty else ", which has the median distance between changes"
        yield _made("study", None, lambda ax: plot_study(study, axes=ax))
        example = study.sessions.get(name) or next(
            session for known, session in named_sessions(study, relation) if known == name
        )
        yield _trial_by_trial(example, f"Session {name}{which}. ")
        if not relation.pairs.empty:
            yield _made(
                "relation", RELATION, lambda ax: plot_relation(relation, highlight=name, axes=ax)
            )
            yield _made("lags", LAGS, lambda ax: plot_lags(relation, axes=ax))
    # Neurons alone can only be aligned to their own changes, which says nothing.
    aligned = align(study, relation, "behaviour") if len(study.sessions) else None
    if aligned and (len(aligned.activity) or len(aligned.performance)):
        yield _made("aligned", ALIGNED, lambda ax: draw_aligned(aligned, "behaviour", ax))


def _draw_cusums(sides: list[Side], ax: Axes) -> Panels:
    shape = (2, 1) if is_narrow(ax) else (1, 2)
    width, heights = (style.COLUMN, style.PAGE)[len(sides) - 1], [cusum.HEIGHT] * len(sides)
    panels = arrange(ax, width, heights, lambda place: divide(place, *shape, wspace=0.06))
    for side, panel in zip(sides, panels, strict=True):
        cusum.draw_cusum(side, None, panel)
    return as_panels(panels)


def _made(name: str, caption: str | None, draw: Callable[[Axes], Any]) -> NamedFigure:
    # Laid out once and for all: every format then shows the same, and is drawn only once.
    figure = Sheet(dpi=150)
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    drawing(draw)(figure.add_subplot())
    return NamedFigure(name, caption, figure)
