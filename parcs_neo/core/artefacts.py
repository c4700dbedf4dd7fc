"""Signs that a change comes from the recording and not from the brain."""

import numpy as np

from parcs_neo.core.autoregression import autocorrelations
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.types import Floats, Integers, Mask

# A session's chance of one silent trial, below which silence is a fault.
SILENCE_CHANCE = 0.001
LEAD_OVER_OTHERS = 3
LAST_SLOW_LAG = 5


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


def wanders(z: Floats, regimes: Regimes) -> bool:
    """Whether the residuals' memory of earlier trials passes AR(1)'s by three standard errors."""
    noise = regimes.unit_noise(z)
    if noise.size == 0 or regimes.degrees_of_freedom < 3 * LAST_SLOW_LAG:
        return False
    memory = autocorrelations(noise, LAST_SLOW_LAG, len(z) - regimes.degrees_of_freedom)
    lags = np.arange(2, LAST_SLOW_LAG + 1)
    excess = (memory[lags] - np.maximum(memory[1], 0) ** lags[:, None]).sum(axis=0).mean()
    # The error is taken over trials, as channels may share their noise.
    past = sum(noise[LAST_SLOW_LAG - lag : -lag] for lag in lags)
    products = (noise[LAST_SLOW_LAG:] * past).mean(axis=1)
    return bool(excess > 3 * products.std() / np.sqrt(len(products)))
