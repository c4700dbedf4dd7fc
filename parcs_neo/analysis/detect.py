"""Change points in one series."""

from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd

from parcs_neo._errors import collect_warnings, warn
from parcs_neo._options import Method, Options
from parcs_neo.adapters.arrays import as_matrix
from parcs_neo.analysis.attribution import attribute, warn_if_lengths_change
from parcs_neo.analysis.changes import ChangePoints, Strongest
from parcs_neo.analysis.methods import search
from parcs_neo.analysis.options import check_room, detection_options, generator
from parcs_neo.analysis.silence import find_silence, in_all_rows, silence_flags
from parcs_neo.core.parcs import step_means
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.types import Candidate, Change, Floats, Integers, Seed


def detect_changes(
    x: Any,
    *,
    method: Method = Options.method,
    alpha: float = Options.alpha,
    max_changes: int | None = None,
    n_changes: int | None = None,
    min_length: int | None = None,
    trend: Literal["linear"] | None = None,
    n_resamples: int | None = None,
    block_size: int | None = None,
    gamma: float | None = None,
    rng: Seed = 0,
) -> ChangePoints:
    """Find the trials at which the mean of a series changes, and say how sure each is.

    Parameters
    ----------
    x : (T,) or (T, N) array, DataFrame or TrialMatrix
        One row a trial. A DataFrame's `trial` column or index numbers the trials.
    method : "calibrated", "paper" or "cusum"
        "calibrated" gives false alarms no more often than `alpha`. "paper" is Algorithms 1 to 3 of
        Toutounji and Durstewitz (2018), whose p-values are too small. "cusum" is that paper's
        baseline, binary segmentation.
    alpha : float
        The chance of reporting a change where there is none, and the rate of false discoveries
        among the channels said to take part.
    max_changes : int, optional
        The most changes to look for. For "paper" this is M, 3 by default; otherwise no limit.
    n_changes : int, optional
        Report exactly this many, significant or not. A constant series has none even so.
    min_length : int, optional
        The fewest trials in a regime, 3 by default. For "calibrated" only.
    trend : "linear", optional
        Look for steps on top of one slope in each channel. For "calibrated" only.
    n_resamples : int, optional
        By default 999 for "calibrated" and 10,000 otherwise, and more for an alpha below 0.01.
    block_size : int, optional
        For "paper" and "cusum": trials in a permuted block. By default Algorithm 2 chooses it.
    gamma : float, optional
        For "cusum": the locator's weighting, from 0 (the default) to 0.5 (CUSUM_ML).
    rng : int or numpy.random.Generator

    Returns
    -------
    ChangePoints

    Examples
    --------
    >>> changes = detect_changes([0] * 12 + [5] * 8)
    >>> changes.indices.tolist(), changes.trials.tolist(), changes.shapes
    ([12], [13], ('step',))
    """
    arguments, random = dict(locals()), generator(rng)
    with collect_warnings(x) as warnings:
        matrix = as_matrix(x)
        options = detection_options(arguments, len(matrix.values))
        silent, tested = find_silence(matrix, leave_out=method == "calibrated")
        check_room(options, len(tested))
        found = search(matrix.values[tested], options, random)
        bound_reached = len(found.changes) == options.max_changes
        if bound_reached:
            warn(
                "search_stopped",
                "The search stopped at `max_changes={n}`, so there may be more changes. Raise it "
                "to look for them.",
                n=options.max_changes,
            )
        ranks = np.argsort([change.place for change in found.changes])
        changes = [in_all_rows(found.changes[rank], tested) for rank in ranks]
        indices = np.array([change.place for change in changes], dtype=int)
        warn_if_lengths_change(matrix, indices)

    p_values = np.array([change.p_value for change in changes], dtype=float)
    regimes = Regimes(len(tested), trend=trend is not None).plus(*(c.place for c in found.changes))
    means, steps = fit_means(matrix.values, tested, regimes, options)
    participation, carried = attribute(matrix, tested, regimes, p_values, steps, alpha, random)
    flags = zip(carried, silence_flags(matrix, silent, indices), strict=True)
    best = found.strongest
    seed = int(rng) if isinstance(rng, Integral) else None
    return ChangePoints(
        matrix=replace(matrix, values=matrix.values.copy()),  # The caller may reuse the array.
        indices=indices,
        p_values=p_values,
        ranks=ranks + 1,
        intervals=np.array([(c.first, c.last) for c in changes], dtype=int).reshape(-1, 2),
        shapes=tuple(change.shape for change in changes),
        flags=tuple("; ".join(filter(None, signs)) for signs in flags),
        means=means,
        steps=steps,
        participation=participation,
        candidates=candidate_table(found.tests, tested, matrix.trials),
        strongest=strongest_of(in_all_rows(best, tested), matrix.trials) if best else None,
        silent_trials=matrix.trials[silent],
        bound_reached=bound_reached,
        settings=options.taken_by(detect_changes) | {"block_size": found.block_size, "seed": seed},
        warnings=tuple(warnings),
    )


def fit_means(
    values: Floats, tested: Integers, regimes: Regimes, options: Options
) -> tuple[Floats, Floats]:
    """The mean of every row, and the steps. A row that was not tested takes the one before it."""
    x, places = values[tested], np.array(regimes.places, dtype=int)
    if options.method == "paper":
        means = step_means(x, places)
        return means, means[places] - means[places - 1]
    nearest = np.maximum(np.searchsorted(tested, np.arange(len(values)), side="right") - 1, 0)
    return (x - regimes.residuals(x))[nearest], regimes.steps(x)


def strongest_of(change: Change, trials: Integers) -> Strongest:
    index, first, last, p_value, _ = change
    return Strongest(index, int(trials[index]), (first, last), p_value)


def candidate_table(tests: list[Candidate], tested: Integers, trials: Integers) -> pd.DataFrame:
    rows = tested[[test.place for test in tests]]
    return pd.DataFrame(
        {
            "index": rows,
            "trial": trials[rows],
            "statistic": np.array([test.statistic for test in tests], dtype=float),
            "p_value": np.array([test.p_value for test in tests], dtype=float),
            "accepted": np.array([test.accepted for test in tests], dtype=bool),
        }
    )
