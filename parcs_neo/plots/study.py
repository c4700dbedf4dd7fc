"""A whole study: the paper's Figure 9."""

from collections.abc import Mapping
from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

from parcs_neo._errors import InputError, not_among
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.study_result import StudyResult
from parcs_neo.plots import style
from parcs_neo.plots.canvas import Panels, Place, arrange, as_panels, drawing, is_narrow, width_at
from parcs_neo.plots.fitting import needs
from parcs_neo.plots.lags import plot_lags
from parcs_neo.plots.layout import divide
from parcs_neo.plots.relation import plot_relation
from parcs_neo.plots.session import SessionFigure
from parcs_neo.plots.sources import Study, named_sessions, relation_of

# In millimetres: the height of the relation and the lags, wide and narrow, and the least width in
# which they can stand side by side with type of our own size.
RELATION_HEIGHT, SIDE_BY_SIDE = (60, 36), 75


@drawing
def plot_study(
    study: Study,
    relation: Relation | None = None,
    *,
    session: str | None = None,
    axes: Place = None,
) -> Panels:
    """Draw one session above the relation across all of them (the paper's Figure 9).

    Parameters
    ----------
    study : StudyResult, or an iterable of SessionResult
    relation : Relation, optional
        For sessions given without a study.
    session : str, optional
        The name of the session to show and pick out. By default a typical one, not the best: that
        with the median distance between its neural and behavioural changes.
    axes : matplotlib Axes, or a list of them, optional
        One Axes, whose place is divided among the panels, or one for each panel.

    Returns
    -------
    array of matplotlib Axes
        Those of `plot_session`, then those of `plot_relation` and `plot_lags`.
    """
    relation = relation_of(study, relation, "plot_study")
    if relation is None:
        raise InputError(
            "There is no relation to draw. Give sessions together with the result of "
            "relate_changes, or use plot_session where a study has only neurons or only behaviour."
        )
    name = typical_session(relation) if session is None else str(session)
    example = SessionFigure(_find(study, relation, name), narrow=is_narrow(axes))
    shape = (1, 2) if width_at(axes, style.PAGE) >= SIDE_BY_SIDE * style.enlargement() else (2, 1)

    def cut(place: SubplotSpec) -> list[SubplotSpec]:
        top, bottom = divide(place, 2)
        return [*example.cut(top), *divide(bottom, *shape, wspace=0.08)]

    heights = [*example.heights, *[RELATION_HEIGHT[example.narrow]] * 2]
    panels = arrange(axes, style.PAGE, heights, cut)
    example.draw(panels[:-2])
    known = name in set(relation.sessions["session"].astype(str))
    plot_relation(relation, highlight=name if known else None, axes=panels[-2])
    plot_lags(relation, axes=panels[-1])

    titled = [ax for ax, row in zip(panels, example.rows, strict=False) if row.title]
    lettered = [*titled, *panels[len(example.rows) : -3][:1], *panels[-2:]]
    for letter, ax in zip(ascii_uppercase, lettered, strict=False):
        _letter(ax, letter)
    return as_panels(panels)


def typical_session(relation: Relation) -> str:
    pairs = relation.pairs
    if pairs.empty:
        if relation.sessions.empty:
            raise InputError("The relation holds no session. Relate at least one.")
        return str(relation.sessions["session"].iloc[0])
    distances = pairs["lag"].astype(float).abs().groupby(pairs["session"].astype(str)).mean()
    return str(
        distances.index[np.argsort(distances.to_numpy(), kind="stable")[(len(distances) - 1) // 2]]
    )


def _find(study: Study, relation: Relation, name: str) -> SessionResult:
    sessions = study.sessions if isinstance(study, StudyResult) else study
    if isinstance(sessions, Mapping) and name in sessions:
        return sessions[name]
    names = []
    for known, session in named_sessions(study, relation):
        if known == name:
            return session
        names.append(known)
    raise not_among("session", name, names, "the study")


def _letter(ax: Axes, letter: str) -> None:
    """A panel's letter, left of the first line of its title."""
    title = needs(ax).title
    ax.annotate(
        letter,
        (0, 1),
        xycoords=title,
        xytext=(-8, 1),
        textcoords="offset points",
        ha="right",
        va="top",
        fontsize=1.25 * style.points("axes.titlesize"),
        fontweight="bold",
    )
