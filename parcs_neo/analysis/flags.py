"""Signs that a change is an artefact, in words."""

from itertools import pairwise

import numpy as np

from parcs_neo._errors import warn
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.analysis.attribution import Parts
from parcs_neo.analysis.effects import is_population
from parcs_neo.analysis.question import Question
from parcs_neo.analysis.silence import silence_flags
from parcs_neo.core.artefacts import handover, lone_carrier, pause_at
from parcs_neo.core.types import Change, Floats, Integers, Mask

LENGTH_RATIO = 1.3


def flag_changes(
    question: Question, changes: list[Change], parts: Parts, levels: Floats
) -> tuple[str, ...]:
    """The flags of each change, whose places are among all rows."""
    matrix, indices = question.matrix, np.array([change.place for change in changes], dtype=int)
    flags = [[flag] for flag in silence_flags(matrix, question.silent, indices)]
    for k, (change, own) in enumerate(zip(changes, flags, strict=True)):
        if is_population(matrix):
            own.insert(0, _one_unit_flag(matrix, parts.scores[k], parts.took_part[k]))
        counted = matrix.counts is not None and question.tuning is None
        pair = handover(levels[k], parts.scores[k]) if counted else None
        if pair and len(names := list(dict.fromkeys(matrix.units[n] for n in pair))) == 2:
            own.append("unit {}'s spikes may pass to unit {}".format(*names))
        if matrix.times is not None and (gap := pause_at(matrix.times, matrix.trials, change)):
            own.append(f"at a pause of {gap:,.0f} s between trials")
    _warn_if_lengths_change(matrix, indices)
    return tuple("; ".join(filter(None, own)) for own in flags)


def _one_unit_flag(matrix: TrialMatrix, scores: Floats, took_part: Mask) -> str:
    live = scores > 0
    if not live.any():
        return ""
    names, of_channel = np.unique(np.array(matrix.units)[live], return_inverse=True)
    # By chance alone a channel's score averages 1.
    totals = np.bincount(of_channel, scores[live] - 1).astype(float)
    carrier = lone_carrier(totals, np.bincount(of_channel, took_part[live]) > 0)
    return "" if carrier is None else f"carried by one unit: {names[carrier]}"


def _warn_if_lengths_change(matrix: TrialMatrix, indices: Integers) -> None:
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
