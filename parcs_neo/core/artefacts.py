"""Signs that a change comes from the recording and not from the brain."""

from itertools import permutations

import numpy as np

from parcs_neo.core.types import Change, Floats, Integers, Mask

# A session's chance of one silent trial, below which silence is a fault.
SILENCE_CHANCE = 0.001
LEAD_OVER_OTHERS = 3
# A pause is this many median intervals long, and this near the change.
PAUSE_RATIO = 5
PAUSE_REACH = 3
HANDOVER_AMONG = 4
HANDOVER_SCORE = 7
NEARLY_SILENT = 0.2
LIKE_RATES = 3


def silent_rows(x: Floats | Integers, *, counts: bool) -> Mask:
    """The rows in which every channel is zero, where that is too rare to be chance."""
    silent = ~x.any(axis=1)
    if x.shape[1] < 2 or x.min() < 0 or 2 * silent.sum() >= len(x):
        return np.zeros(len(x), dtype=bool)
    log_chance = np.log(((x == 0).sum(axis=0) + 1) / (len(x) + 1)).sum()
    if counts:
        # Half of what Poisson firing would give, as real units burst and pause together.
        log_chance = min(log_chance, -np.median(x.sum(axis=1)) / 2)
    return silent & (log_chance < np.log(SILENCE_CHANCE / len(x)))


def lone_carrier(excess: Floats, took_part: Mask) -> int | None:
    """The unit, if any, whose evidence beyond chance outweighs that of all the others.

    Where other units take part too, it must do so several times over.
    """
    top = int(np.argmax(excess))
    if len(excess) < 2 or not took_part[top]:
        return None
    lead = LEAD_OVER_OTHERS if took_part.sum() > 1 else 1
    others = np.delete(excess, top)
    return top if excess[top] > lead * max(others.sum(), others.max()) else None


def pause_at(times: Floats, trials: Integers, change: Change) -> float | None:
    """The length of a long pause between trials, if the change may fall at one."""
    # Trials that were left out are no pause.
    gaps = np.diff(times) / np.maximum(np.abs(np.diff(trials)), 1)
    first = max(change.first, change.place - PAUSE_REACH)
    near = np.arange(first - 1, min(change.last, change.place + PAUSE_REACH))
    longest = near[np.argmax(gaps[near])]
    usual = max(PAUSE_RATIO * np.median(gaps), 2 * np.quantile(gaps, 0.9))
    return float(np.diff(times)[longest]) if gaps[longest] > usual > 0 else None


def handover(levels: Floats, scores: Floats) -> tuple[int, int] | None:
    """A channel that all but stops and one that starts at a like rate, among the clearest few.

    That is how one neuron looks when a sorter gives its spikes to another cluster. `levels` has
    the rates before and after.
    """
    clearest = [n for n in np.argsort(-scores)[:HANDOVER_AMONG] if scores[n] > HANDOVER_SCORE]
    before, after = levels
    for stops, starts in permutations(clearest, 2):
        lost, gained = before[stops], after[starts]
        quiet = after[stops] <= NEARLY_SILENT * lost and before[starts] <= NEARLY_SILENT * gained
        if quiet and max(lost, gained) <= LIKE_RATES * min(lost, gained):
            return int(stops), int(starts)
    return None
