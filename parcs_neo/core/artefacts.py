"""Signs that a change comes from the recording and not from the brain."""

import numpy as np

from parcs_neo.core.types import Floats, Mask

# A session's chance of one silent trial, below which silence is a fault.
SILENCE_CHANCE = 0.001
LEAD_OVER_NEXT = 3


def silent_rows(x: Floats, *, counts: bool) -> Mask:
    """The rows in which every channel is zero, where that is too rare to be chance."""
    silent = ~x.any(axis=1)
    if x.shape[1] < 2 or x.min() < 0 or 2 * silent.sum() >= len(x):
        return np.zeros(len(x), dtype=bool)
    log_chance = np.log(((x == 0).sum(axis=0) + 1) / (len(x) + 1)).sum()
    if counts:
        # Half of what Poisson firing would give, as real units burst and pause together.
        log_chance = min(log_chance, -np.median(x.sum(axis=1)) / 2)
    return silent & (log_chance < np.log(SILENCE_CHANCE / len(x)))


def lone_carrier(excess: Floats) -> int | None:
    """The unit, if any, whose evidence beyond chance outweighs that of all the others."""
    if len(excess) < 2:
        return None
    second, top = np.argsort(excess)[-2:]
    rivals = max(excess.sum() - excess[top], LEAD_OVER_NEXT * excess[second], 0)
    return int(top) if excess[top] > rivals else None
