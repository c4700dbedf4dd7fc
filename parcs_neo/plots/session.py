"""One session: the paper's Figure 9A and 9B."""

import numpy as np

from parcs_neo._errors import input_error
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.learning import LearningCurve
from parcs_neo.analysis.results import SessionResult
from parcs_neo.plots.canvas import (
    Panels,
    Place,
    drawing,
    expect,
    is_narrow,
)
from parcs_neo.plots.session_panels import N_UNITS, SessionFigure


@drawing
def plot_session(
    session: SessionResult | ChangePoints,
    *,
    n_units: int = N_UNITS,
    curve: LearningCurve | None = None,
    axes: Place = None,
) -> Panels:
    """Draw a session's population, its behaviour and their changes (the paper's Figure 9A and B).

    A change is drawn at the first trial of its new regime. Trials that were not analysed leave a
    gap. The heat map is sorted by the step at the strongest change, which makes even a chance
    step look orderly: judge a change by its p-value.

    Parameters
    ----------
    session : SessionResult or ChangePoints
    n_units : int
        How many of the units that change most get a panel of their own.
    curve : LearningCurve, optional
        Drawn on the behaviour, with its band and its learning trial. It is matched by trial
        number, so make it with ``learning_curve(session.behaviour.matrix)``.
    axes : matplotlib Axes, or a list of them, optional
        One Axes, whose place is divided among the panels, or one for each panel.

    Returns
    -------
    array of matplotlib Axes
        Those that apply of: the heat map, for `tuning` the conditions' mean rates, each column of
        behaviour, the changes with their evidence, each unit, and the legend.

    Examples
    --------
    >>> from parcs_neo import detect_changes, plot_session
    >>> trace, changes, legend = plot_session(detect_changes([0] * 12 + [5] * 8))
    >>> changes.get_xlabel()
    'Trial'
    """
    expect(session, (SessionResult, ChangePoints), "plot_session", "analyse_session")
    if not isinstance(n_units, int | np.integer) or n_units < 0:
        raise input_error("n_units is {n!r}. Give a whole number of units, 0 or more.", n=n_units)
    return SessionFigure(session, n_units, is_narrow(axes), curve=curve).drawn_at(axes)
