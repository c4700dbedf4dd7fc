"""Units that are tuned to a choice between left and right, in 100 trials of 30 units."""

import numpy as np

from benchmarks.drifting import strangers
from benchmarks.scenarios import step

SWITCHING, EVEN = 0.85 - step(100, 40, 0.7), np.full(100, 0.5)
UNEVEN = np.full(100, 0.75)


def _log_gains(rng, chances, rate_step, tuning_step):
    left = rng.random(100) < chances
    first_ten = (np.arange(30) < 10) * rng.choice([-1, 1], 30)
    difference = rng.normal(0, 0.4, 30) + np.outer(step(100, 40, tuning_step), first_ten)
    return (left[:, None] - 0.5) * difference + np.outer(step(100, 60, rate_step), first_ten), left


def poisson(rng, _, *design):
    """Root counts of steady units with log-normal rates, and the choices."""
    gains, left = _log_gains(rng, *design)
    return np.sqrt(rng.poisson(rng.lognormal(1.5, 0.7, 30) * np.exp(gains))), left


def real(rng, pool, *design):
    """Real, drifting units whose root counts move as far as those gains would move their mean."""
    gains, left = _log_gains(rng, *design)
    x = strangers(rng, pool, 100, 30)
    return x + x.mean(axis=0) * np.expm1(gains / 2), left


# Name, option, the design (chance of left, step in rate, step in tuning), truth and target.
CASES = [
    ("Switching choices, no unit changes", "covariates", (SWITCHING, 0, 0), [], 92),
    ("The same; ten log rates step by 0.5 at 60", "covariates", (SWITCHING, 0.5, 0), [60], 85),
    ("Switching choices, no unit changes", "tuning", (SWITCHING, 0, 0), [], 90),
    ("The same; ten log rates step by 0.5 at 60", "tuning", (SWITCHING, 0.5, 0), [], 90),
    (
        "Even choices; ten units' difference changes by 0.8 at 40",
        "tuning",
        (EVEN, 0, 0.8),
        [40],
        85,
    ),
    ("The same, with left in three trials of four", "tuning", (UNEVEN, 0, 0.8), [40], None),
    ("The same, with switching choices", "tuning", (SWITCHING, 0, 0.8), [40], None),
]
