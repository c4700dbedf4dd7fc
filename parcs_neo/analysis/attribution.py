"""Who is behind each change: every channel's part in it, and signs of an artefact."""

from itertools import pairwise

import numpy as np
import pandas as pd

from parcs_neo._errors import warn
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.core.artefacts import lone_carrier
from parcs_neo.core.participation import channel_tests
from parcs_neo.core.regimes import Regimes, standardise, varying
from parcs_neo.core.resampling import adjust_false_discoveries
from parcs_neo.core.types import Floats, Integers, Mask

# A table with fewer columns than this is taken for measures of behaviour, not for a population.
POPULATION = 5
LENGTH_RATIO = 1.3


def attribute(
    matrix: TrialMatrix,
    tested: Integers,
    regimes: Regimes,
    p_values: Floats,
    steps: Floats,
    alpha: float,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, list[str]]:
    """The participation table, and for each change the flag that one unit carries it, or ""."""
    x = matrix.values[tested]
    z, live = standardise(x), varying(x)
    scores, p, q = np.zeros(steps.shape), np.ones(steps.shape), np.ones(steps.shape)
    for row, place in enumerate(regimes.places):
        if z.shape[1] == 1:
            scores[row, live], p[row, live] = 1, p_values[row]
        else:
            scores[row, live], p[row, live] = channel_tests(z, regimes, place, rng)
        q[row, live] = adjust_false_discoveries(p[row, live])
    # No channel can be said to take part in a change that may not be there.
    took_part = (q <= alpha) & (p_values <= alpha)[:, None]
    rates = matrix.rates
    totals = scores.sum(axis=1, keepdims=True)
    table = pd.DataFrame(
        {
            "trial": np.repeat(matrix.trials[tested[list(regimes.places)]], x.shape[1]),
            "channel": np.tile(np.array(matrix.channels, dtype=object), len(steps)),
            "step": steps.ravel(),
            "rate_step": np.nan if rates is None else regimes.steps(rates[tested]).ravel(),
            "share": (scores / np.where(totals > 0, totals, 1)).ravel(),
            "p_value": p.ravel(),
            "q_value": q.ravel(),
            "took_part": took_part.ravel(),
        }
    )
    if matrix.counts is None and len(set(matrix.units)) < POPULATION:
        return table, [""] * len(steps)
    units = np.array(matrix.units)[live]
    # By chance alone a channel's score averages 1.
    return table, [
        one_unit_flag(units, score[live] - 1, sure[live])
        for score, sure in zip(scores, took_part, strict=True)
    ]


def one_unit_flag(units: np.ndarray, excess: Floats, took_part: Mask) -> str:
    names, of_channel = np.unique(units, return_inverse=True)
    totals = np.bincount(of_channel, excess).astype(float)
    carrier = lone_carrier(totals, np.bincount(of_channel, took_part) > 0)
    return "" if carrier is None else f"carried by one unit: {names[carrier]}"


def warn_if_lengths_change(matrix: TrialMatrix, indices: Integers) -> None:
    """The root of a sparse unit's rate is lower on average in shorter trials, at the same rate."""
    if matrix.counts is None or matrix.windows is None:
        return
    lengths = [np.median(regime) for regime in np.split(np.diff(matrix.windows), indices)]
    for trial, (before, after) in zip(matrix.trials[indices], pairwise(lengths), strict=True):
        if max(before, after) > LENGTH_RATIO * min(before, after):
            warn(
                "trial_length_changes",
                "The trials' length changes at trial {trial} too, from about {before:.2g} to "
                "{after:.2g} s, which alone can make steady units seem to change. Check this "
                "change in a fixed `window`.",
                trial=trial,
                before=before,
                after=after,
            )
