"""Who is behind each change: every channel's part in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from parcs_neo.analysis.effects import Effects
from parcs_neo.analysis.question import Question
from parcs_neo.core.channels import standardise, varying
from parcs_neo.core.participation import channel_tests
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.resampling import adjust_false_discoveries
from parcs_neo.core.spectra import family
from parcs_neo.core.types import Floats, Integers, Mask


class Parts(NamedTuple):
    """Each array has a row for each change and a column for each channel."""

    scores: Floats
    p_values: Floats
    q_values: Floats
    took_part: Mask
    contrasts: Integers


def attribute(
    question: Question, regimes: Regimes, p_values: Floats, rng: np.random.Generator
) -> Parts:
    """`p_values` has one for each of the regimes' changes."""
    x, options = question.x, question.options
    z, live = standardise(x, question.base), varying(x, question.base)
    scores, p = np.zeros((len(p_values), x.shape[1])), np.ones((len(p_values), x.shape[1]))
    noise = family(len(x), bool(options.drift))
    for row, place in enumerate(regimes.places):
        if z.shape[1] == 1:
            scores[row, live], p[row, live] = 1, p_values[row]
        else:
            scores[row, live], p[row, live] = channel_tests(z, regimes, place, noise, rng)
    # A channel with several contrasts is judged by its best, which pays for the others.
    shape = len(p), len(question.matrix.channels), x.shape[1] // len(question.matrix.channels)
    best, by_channel = np.minimum(shape[2] * p.reshape(shape).min(axis=2), 1), scores.reshape(shape)
    q, tested = np.ones(best.shape), live.reshape(shape[1:]).any(axis=1)
    for row in range(len(q)):
        q[row, tested] = adjust_false_discoveries(best[row, tested])
    # No channel can be said to take part in a change that may not be there.
    took_part = (q <= options.alpha) & (p_values <= options.alpha)[:, None]
    return Parts(by_channel.max(axis=2), best, q, took_part, by_channel.argmax(axis=2))


def participation_table(
    channels: tuple[str, ...], trials: Integers, parts: Parts, effects: Effects
) -> pd.DataFrame:
    totals = parts.scores.sum(axis=1, keepdims=True)
    return pd.DataFrame(
        {
            "trial": np.repeat(trials, len(channels)),
            "channel": np.tile(np.array(channels, dtype=object), len(trials)),
            "step": effects.steps.ravel(),
            "rate_step": effects.rate_steps.ravel(),
            "share": (parts.scores / np.where(totals > 0, totals, 1)).ravel(),
            "p_value": parts.p_values.ravel(),
            "q_value": parts.q_values.ravel(),
            "took_part": parts.took_part.ravel(),
        }
    )
