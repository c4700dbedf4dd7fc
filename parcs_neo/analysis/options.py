"""The options of detection, completed for a method and checked against a series' length."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from parcs_neo._errors import input_error
from parcs_neo._notices import phrase
from parcs_neo._options import DEFINITIONS, DETECTION, Options
from parcs_neo._validation import check_together, from_arguments

PAPER_KNOTS = 3
# A dependence takes several trials of each kind to measure. In fewer, one rare trial decides.
TUNING_LENGTH = 10


def detection_options(arguments: Mapping[str, Any], n_trials: int) -> Options:
    """The options among a function's arguments, with the method's defaults filled in."""
    given = from_arguments({name: arguments[name] for name in DETECTION if name in arguments})
    check_together(given, DETECTION)
    methods: dict[str, Any] = {name: DEFINITIONS[name].methods for name in DETECTION}
    defaults = {name: own.get(given.method) for name, own in methods.items()}
    # By default a p-value can get ten times below alpha.
    defaults["n_resamples"] = max(defaults["n_resamples"] or 0, math.ceil(10 / given.alpha) - 1)
    if given.method == "paper" and not given.forced:
        defaults["max_changes"] = max(1, min(PAPER_KNOTS, n_trials - 2))
    if given.tuning is not None:
        defaults["min_length"] = max(defaults["min_length"], min(TUNING_LENGTH, n_trials // 3))
    options = replace(given, **{k: v for k, v in defaults.items() if getattr(given, k) is None})
    if 1 / (options.n_resamples + 1) > options.alpha:
        raise input_error(
            "With `n_resamples={n}` no p-value can reach `alpha={alpha}`. Use at least {least}.",
            n=options.n_resamples,
            alpha=options.alpha,
            least=math.ceil(1 / options.alpha) - 1,
        )
    check_room(options, n_trials)
    return options


def check_room(options: Options, n_trials: int) -> None:
    sought = options.n_changes or (options.max_changes if options.method == "paper" else 1) or 1
    check_length(n_trials, sought, options.min_length or 1, options.trend is not None)
    if options.block_size is not None and 2 * options.block_size > n_trials:
        raise input_error(
            "`block_size={size}` leaves fewer than two blocks of the {n} trials to shuffle. Use a "
            "smaller one, or leave it out to have it chosen.",
            size=options.block_size,
            n=n_trials,
        )


def check_length(n_trials: int, n_changes: int, min_length: int = 1, trend: bool = False) -> None:
    needed = max((n_changes + 1) * min_length, n_changes + 2 + trend)
    if n_trials < needed:
        raise input_error(
            "The series has {n:# trial}, and at least {needed} are needed for {k:# change}{apart}. "
            "Give more trials (one row a trial), or ask for less.",
            n=n_trials,
            needed=needed,
            k=n_changes,
            apart=phrase(" with `min_length={n}`", n=min_length) if min_length > 1 else "",
        )


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise input_error(
            "`seed={rng}` is not a seed. Give a whole number, 0 or more, or a NumPy Generator.",
            rng=rng,
        ) from None
