"""Warnings that a search's answer may not mean what it seems to."""

from dataclasses import replace

import numpy as np

from parcs_neo._errors import warn
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.methods import Search
from parcs_neo.analysis.question import Question
from parcs_neo.core.calibrated import Test, find_changes
from parcs_neo.core.channels import fast_variance
from parcs_neo.core.series import Series
from parcs_neo.core.types import Floats

# A step that keeps less of its information than this, beside the covariates, is confounded.
SEPARABLE = 0.25


def warn_of_doubts(changes: ChangePoints) -> None:
    if changes.bound_reached:
        warn(
            "search_stopped",
            "The search stopped at `max_changes={n}`, so there may be more changes. Raise it to "
            "look for them.",
            n=changes.settings["max_changes"],
        )
    shapes = np.array(changes.shapes)[changes.significant].tolist()
    # The published methods have a warning of their own, and no option to recommend.
    if changes.settings["drift"] is not False or not shapes:
        return
    if not changes.steady or (len(shapes) >= 3 and 2 * shapes.count("step") < len(shapes)):
        warn(
            "drift",
            "The series probably drifts or wanders, and was tested against steady noise. Drift "
            "alone then gives significant changes, so do not read each as an event. To ask for "
            "abrupt changes only, use `drift=True`.",
        )


def warn_if_confounded(question: Question, found: Search, test: Test) -> None:
    """Where a covariate switches almost perfectly, a change there would pass for its effect."""
    columns = {v.name: v.columns()[question.tested] for v in question.covariates}
    # Only a column that keeps its value for long stretches can be mistaken for a step.
    blocky = any((fast_variance(c) < 2 * SEPARABLE * c.var(axis=0)).any() for c in columns.values())
    if not blocky or question.tuning:
        return
    plain, anywhere = replace(question.base, covariates=None), np.ones_like(question.within)
    series = Series.of(question.x, plain, bool(question.options.drift))
    unadjusted = find_changes(series, plain, test, within=anywhere, most=plain.n_trials)[0]

    def kept(place: int, covariates: Floats | None) -> float:
        others = unadjusted.minus(place)
        return replace(others, covariates=covariates).step_energy[place] / others.step_energy[place]

    for place in unadjusted.places:
        lost = kept(place, question.base.covariates) < SEPARABLE
        if lost and question.within[place] and all(c.place != place for c in found.changes):
            warn(
                "confounded",
                "There is a change at trial {trial}, but the covariate {name!r} switches with it, "
                "and the two cannot be told apart. This is no evidence that the covariate explains "
                "it. That would take trials of each kind on both sides.",
                trial=question.trials[place],
                name=min(columns, key=lambda name: kept(place, columns[name])),
            )
