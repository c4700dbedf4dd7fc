"""Trials in which the whole population is silent, and rows counted without them."""

import numpy as np

from parcs_neo._errors import warn
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.core.artefacts import SILENCE_CHANCE, silent_rows
from parcs_neo.core.types import Floats, Integers, Mask


def find_silence(matrix: TrialMatrix, *, leave_out: bool) -> tuple[Mask, Integers]:
    """Which rows are silent, and the rows to test."""
    counted = matrix.counts is not None
    silent = silent_rows(matrix.values if matrix.counts is None else matrix.counts, counts=counted)
    silent &= len(set(matrix.units)) > 1
    if silent.any():
        warn(
            "silent_trials",
            "{what} in trial{s} {trials}, though the population is normally active. Such a silent "
            "trial is probably a gap in the recording. It is {fate}.",
            what="No unit fires" if counted else "Every channel is zero",
            s="s" * (int(silent.sum()) > 1),
            trials=matrix.trials[silent],
            fate="left out of the tests" if leave_out else "kept, and may be reported as a change",
        )
    elif matrix.counts is not None and len(set(matrix.units)) > 1:
        _warn_if_mostly_empty(matrix.counts.sum(axis=1), matrix.trials)
    return silent, np.flatnonzero(~silent) if leave_out else np.arange(len(silent))


def _warn_if_mostly_empty(totals: Floats | Integers, trials: Integers) -> None:
    """Where silence is the rule, it cannot be told from a gap, so the reader must decide."""
    empty = totals == 0
    if len(totals) / 2 <= empty.sum() < len(totals):
        usual = np.median(totals[~empty])
        # The same allowance for bursts as in `silent_rows`.
        if -usual / 2 < np.log(SILENCE_CHANCE / len(totals)):
            warn(
                "mostly_silent",
                "No unit fires in {n} of {total} trials ({trials}), though the others have about "
                "{usual:,.0f} spikes each. They were analysed as zeros. If the recording has a gap "
                "there, leave them out. Check that the spikes and the trials share a clock.",
                n=empty.sum(),
                total=len(totals),
                trials=trials[empty],
                usual=usual,
            )


def silence_flags(matrix: TrialMatrix, silent: Mask, indices: Integers) -> list[str]:
    """A flag for each change that borders on a silent trial, or on a regime with no spike."""
    if matrix.counts is not None and len(set(matrix.units)) > 1:
        empty = [np.full(len(part), not part.any()) for part in np.split(matrix.counts, indices)]
        silent = silent | np.concatenate(empty)
    return ["beside a silent trial" if silent[i - 1 : i + 1].any() else "" for i in indices]
