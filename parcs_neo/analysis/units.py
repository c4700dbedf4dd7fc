"""Changes unit by unit, which a model of the whole population can miss."""

import math
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from parcs_neo._options import Options
from parcs_neo.adapters.arrays import as_matrix
from parcs_neo.analysis.options import check_room, detection_options, generator
from parcs_neo.analysis.silence import find_silence, in_all_rows
from parcs_neo.core.calibrated import find_changes, one_more
from parcs_neo.core.places import best_places
from parcs_neo.core.regimes import Regimes, standardise, varying
from parcs_neo.core.resampling import adjust_false_discoveries
from parcs_neo.core.sieve import usual_memory
from parcs_neo.core.types import Seed
from parcs_neo.core.uncertainty import settle

COLUMNS = {
    "channel": object,
    "index": int,
    "trial": int,
    "first_trial": int,
    "last_trial": int,
    "shape": object,
    "step": float,
    "rate_step": float,
    "p_value": float,
    "q_value": float,
}


def detect_unit_changes(
    x: Any,
    *,
    alpha: float = Options.alpha,
    max_changes: int | None = None,
    min_length: int | None = None,
    trend: Literal["linear"] | None = None,
    rng: Seed = 0,
) -> pd.DataFrame:
    """Run the calibrated test on each channel alone, with false discoveries controlled.

    Of the channels that are listed, a share `alpha` at most is expected to have no change. If R
    of N are listed, their further changes are tested at alpha R / N. The parameters are those of
    `detect_changes`.

    Returns
    -------
    pandas.DataFrame
        One row a change: `channel`, `index`, `trial`, the interval's `first_trial` and
        `last_trial`, `shape`, `step`, `rate_step` (spikes per second, NaN where unknown),
        `p_value`, and `q_value`, which is the channel's p-value adjusted over channels.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(60, 5))
    >>> x[40:, 3] += 5
    >>> detect_unit_changes(x)[["channel", "trial"]].values.tolist()
    [['3', 41]]
    """
    arguments, matrix = dict(locals()), as_matrix(x)
    options = detection_options(arguments, len(matrix.values))
    _, tested = find_silence(matrix, leave_out=True)
    check_room(options, len(tested))
    values, rates, random = matrix.values[tested], matrix.rates, generator(rng)
    z, live = standardise(values), np.flatnonzero(varying(values))
    whole = Regimes(len(z), trend=trend is not None, min_length=options.min_length or 1)
    # Enough resamples for one channel alone to pass the adjustment, with room to spare.
    n_resamples = max(options.n_resamples, math.ceil(5 * len(live) / alpha))
    test_alone = partial(
        one_more, n_resamples=n_resamples, rng=random, least_memory=usual_memory(z, whole)
    )
    firsts = [test_alone(z[:, [n]], whole, alpha=alpha / len(live)) for n in range(len(live))]
    q_values = adjust_false_discoveries(np.array([test.p_value for test in firsts]))
    listed = np.flatnonzero(q_values <= alpha)

    rows = []
    for n in listed:
        series, first, column = z[:, [n]], firsts[n], live[n]
        regimes, later = find_changes(
            series,
            best_places(series, whole.plus(first.place)),
            most=options.max_changes or len(z),
            forced=False,
            alpha=alpha * len(listed) / len(live),
            n_resamples=n_resamples,
            rng=random,
        )
        p_values = [max(test.p_value, first.p_value) for test in (first, *later)]
        changes = sorted(settle(series, regimes, p_values))
        regimes = whole.plus(*(change.place for change in changes))
        rate = np.full(len(z), np.nan) if rates is None else rates[tested, column]
        steps = regimes.steps(np.column_stack([values[:, column], rate]))
        for change, sizes in zip(changes, steps, strict=True):
            *places, p_value, shape = in_all_rows(change, tested)
            trials = matrix.trials[np.array(places)]
            name = matrix.channels[column]
            rows.append((name, places[0], *trials, shape, *sizes, p_value, q_values[n]))
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
