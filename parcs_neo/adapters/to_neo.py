"""Changes back to Neo. Annotations are plain values, which every Neo file format keeps."""

from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from parcs_neo._errors import input_error
from parcs_neo._notices import phrase
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.core.types import Floats, Integers
from parcs_neo.io.seconds import seconds


def changes_to_event(
    matrix: TrialMatrix, changes: pd.DataFrame, method: str, times: Any
) -> neo.Event:
    columns = {
        name: column.to_numpy(str if column.dtype.kind in "OT" else None)
        for name, column in changes.items()
    }
    return neo.Event(
        _trial_times(matrix, times)[columns["index"]] * pq.s,
        labels=np.array([f"change at trial {trial}" for trial in columns["trial"]], dtype=str),
        name="changes",
        array_annotations=columns if len(changes) else None,
        method=method,
    )


def regimes_to_epoch(matrix: TrialMatrix, indices: Integers, times: Any) -> neo.Epoch:
    """Each regime runs from the start of its first trial to the start of the next regime."""
    starts = stops = _trial_times(matrix, times)
    if times is None and matrix.windows is not None:
        starts, stops = matrix.windows.T
    if np.any(np.diff(starts) <= 0):
        raise input_error(
            "The trials' times do not increase, as when each trial has its own clock, so the "
            "regimes are not stretches of time. Split the trials at changes.indices, or pass "
            "times= with each trial's time on one clock."
        )
    first = np.array([0, *indices])
    last = np.array([*indices, len(starts)]) - 1
    # With no window the last trial has no end, so it gets the usual time between trials.
    end = stops[-1] if stops[-1] > starts[-1] else starts[-1] + np.median(np.diff(starts))
    return neo.Epoch(
        starts[first] * pq.s,
        durations=np.diff([*starts[first], end]) * pq.s,
        labels=np.array([f"regime {n}" for n in range(1, len(first) + 1)]),
        name="regimes",
        array_annotations={"first_trial": matrix.trials[first], "last_trial": matrix.trials[last]},
    )


def _trial_times(matrix: TrialMatrix, times: Any) -> Floats:
    if times is None:
        if matrix.times is None:
            raise input_error(
                "This series has no times, and Neo's objects need them. Pass times= with the time "
                "of each trial, or make the series with bin_trials."
            )
        return matrix.times
    given = seconds(times, phrase("times=")).ravel()
    if len(given) != len(matrix.trials) or not np.isfinite(given).all():
        raise input_error(
            "Got {n} times for {n_trials} trials. Give one finite time for each trial that was "
            "analysed.",
            n=np.isfinite(given).sum(),
            n_trials=len(matrix.trials),
        )
    return given
