"""The standard figures of a study."""

from collections.abc import Iterator

from parcs_neo.analysis.study_result import StudyResult
from parcs_neo.plots.aligned import draw_aligned
from parcs_neo.plots.alignment import align
from parcs_neo.plots.groups import plot_groups
from parcs_neo.plots.lags import plot_lags
from parcs_neo.plots.named import NamedFigure, made
from parcs_neo.plots.relation import plot_relation
from parcs_neo.plots.session_figures import trial_by_trial
from parcs_neo.plots.study import find_session, plot_study, stand_ins, typical_session

RELATION = (
    "Each pair's neural change against its behavioural one, with 95% intervals, least-squares "
    "lines and the diagonal, below which the neurons change first. The permutation test decides, "
    "since the lengths of the sessions can inflate Pearson's r."
)
LAGS = (
    "The lags of all pairs, in trials: below zero, the neurons change first. The diamond is the "
    "study's lag, and the bar through it, where there is one, its 95% interval. It says little "
    "unless the paired changes coincide."
)
GROUPS = (
    "Each animal's trial of change and lag (dots; small grey dots are its sessions, where it has "
    "several), and the mean of each group (bar). The test permutes animals."
)
ALIGNED = (
    "Population activity and performance about each session's behavioural change (mean and "
    "s.e.m.; rises and falls apart), and the number of sessions at each trial. Units are weighted "
    "by their step in other trials, so noise averages zero and drift gives a ramp; a step in "
    "performance is to be expected where the change was found in it, or sorted by it."
)


def study_figures(study: StudyResult) -> Iterator[NamedFigure]:
    relation = study.relation
    if relation is not None and len(study.sessions):
        name = typical_session(relation)
        which = "" if relation.pairs.empty else ", which has the median distance between changes"
        yield made("study", None, lambda ax: plot_study(study, axes=ax))
        example = find_session(study, relation, name)
        given, curve = stand_ins(relation, name, example)
        yield trial_by_trial(example, f"Session {name}{which}. ", given=given, curve=curve)
        if not relation.pairs.empty:
            yield made(
                "relation", RELATION, lambda ax: plot_relation(relation, highlight=name, axes=ax)
            )
            yield made("lags", LAGS, lambda ax: plot_lags(relation, axes=ax))
    if study.groups is not None:
        yield made("groups", GROUPS, lambda ax: plot_groups(study, axes=ax))
    # Neurons alone can only be aligned to their own changes, which says nothing.
    aligned = align(study, relation, "behaviour") if len(study.sessions) else None
    if aligned and (len(aligned.activity) or len(aligned.performance)):
        yield made("aligned", ALIGNED, lambda ax: draw_aligned(aligned, "behaviour", ax))
