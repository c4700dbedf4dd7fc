"""The standard figures of a session."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from parcs_neo.analysis.learning import LearningCurve
from parcs_neo.analysis.results import SessionResult
from parcs_neo.plots import cusum, style
from parcs_neo.plots.canvas import Panels, arrange, as_panels, is_narrow
from parcs_neo.plots.change_marks import Given
from parcs_neo.plots.conditions import conditions_of
from parcs_neo.plots.event_rate import draw_event_rate
from parcs_neo.plots.layout import divide
from parcs_neo.plots.named import NamedFigure, made
from parcs_neo.plots.session_panels import SessionFigure
from parcs_neo.plots.sides import Side, sides_of
from parcs_neo.plots.traces import shows_slow_mean
from parcs_neo.plots.track import shows_evidence

CHANGES = (
    "change lies at the first trial of its new regime (blue: neural; orange: behavioural), "
    "with its 95% interval as a bar and its shape as a symbol; open symbols are not significant, "
    "and a dagger flags a possible artefact."
)
EVIDENCE = (
    " The shaded curves give the evidence for the nearest change to lie at each trial; the "
    "p-value, which allows for the search, decides."
)
ALIGNMENT = (
    "A check of the clocks. The population's rate, and the share of units that rise or fall, "
    "should respond where the task gives cause. A response that is shifted, or none at all, can "
    "mean a wrong offset. The trials should lie where you expect them in the recording."
)
CUSUM = (
    "The cumulative sum of differences to the mean (thin) of the channels that change most, with "
    "its fit (thick). A step in the series is a bend here, and circles mark the knots."
)


def trial_by_trial(
    session: SessionResult,
    lead: str = "",
    *,
    given: Given | None = None,
    curve: LearningCurve | None = None,
) -> NamedFigure:
    parts, series = [], session._series().values()
    if session.neural is not None:
        tuning = session.neural.settings.get("tuning")
        what = f'the tuning to "{tuning}"' if tuning else "the z-scored population"
        bands = " (a band for each population, with its own changes)" * bool(session.populations)
        parts.append(f"{what} as a heat map{bands}, with some single units")
    if session.behaviour is not None:
        parts.append("the behaviour")
    lines = ["dots: trials"]
    lines += ["black: fitted means"] * any(changes._conditions is None for changes in series)
    lines += ["purple: slow means, with drift"] * any(map(shows_slow_mean, series))
    lines += ["colours: each condition's running mean"] * any(map(conditions_of, series))
    caption = f"{lead}Trial by trial: {', and '.join(parts)} ({'; '.join(lines)}). Each {CHANGES}"

    def draw(ax: Axes) -> Panels:
        figure = SessionFigure(session, narrow=is_narrow(ax), given=given or {}, curve=curve)
        return figure.drawn_at(ax)

    return made("session", caption + EVIDENCE * any(map(shows_evidence, series)), draw)


def session_figures(session: SessionResult) -> Iterator[NamedFigure]:
    yield trial_by_trial(session)
    if (found := session._event_rate) and session.neural:
        times, event = session.neural.matrix.times, session.settings.get("align")
        assert times is not None
        yield made("alignment", ALIGNMENT, lambda ax: draw_event_rate(found, times, event, ax))
    yield made("cusum", CUSUM, lambda ax: _draw_cusums(sides_of(session), ax))


def _draw_cusums(sides: list[Side], ax: Axes) -> Panels:
    shape = (2, 1) if is_narrow(ax) else (1, 2)
    width, heights = (style.COLUMN, style.PAGE)[len(sides) - 1], [cusum.HEIGHT] * len(sides)
    panels = arrange(ax, width, heights, lambda place: divide(place, *shape, wspace=0.06))
    for side, panel in zip(sides, panels, strict=True):
        cusum.draw_cusum(side, None, panel)
    return as_panels(panels)
