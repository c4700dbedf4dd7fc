"""The standard figures of a result, made without pyplot or a display."""

from collections.abc import Iterator

from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.study_result import StudyResult
from parcs_neo.plots.canvas import expect
from parcs_neo.plots.named import NamedFigure
from parcs_neo.plots.session_figures import session_figures
from parcs_neo.plots.study_figures import study_figures


def figures_of(result: SessionResult | StudyResult) -> Iterator[NamedFigure]:
    """The figures that apply to a result, each made when it is asked for."""
    expect(result, (SessionResult, StudyResult), "figures_of", "analyse_session or run_study")
    return session_figures(result) if isinstance(result, SessionResult) else study_figures(result)
