"""The options of detection: checked once, with their defaults filled in."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from parcs_neo._errors import InputError, not_among
from parcs_neo._labels import counted

# What each method takes beyond the common options, and the defaults.
METHODS: dict[str, dict[str, Any]] = {
    "calibrated": {"n_resamples": 999, "min_length": 3, "trend": None},
    "paper": {"n_resamples": 10_000, "block_size": None},
    "cusum": {"n_resamples": 10_000, "block_size": None, "gamma": 0.0},
}
PAPER_KNOTS = 3


@dataclass(frozen=True)
class Options:
    method: str
    alpha: float
    max_changes: int | None
    n_changes: int | None
    n_resamples: int
    min_length: int | None = None
    trend: str | None = None
    block_size: int | None = None
    gamma: float | None = None

    @property
    def forced(self) -> bool:
        return self.n_changes is not None


def check_options(
    n_trials: int, method: str, alpha: float, max_changes: Any, n_changes: Any, **special: Any
) -> Options:
    """`special` holds the options that only some methods take; None means not given."""
    if method not in METHODS:
        raise not_among("method", method, METHODS)
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"alpha={alpha!r} is not a level. Give one between 0 and 1, such as 0.05.")
    given = {name: value for name, value in special.items() if value is not None}
    for name in given.keys() - METHODS[method].keys():
        takers = " or ".join(repr(other) for other in METHODS if name in METHODS[other])
        raise InputError(
            f"{name}= does not apply to the method {method!r}. "
            f"Leave it out, or use method={takers}."
        )
    if max_changes is not None and n_changes is not None:
        raise InputError(
            "Give max_changes= (at most so many significant changes) or n_changes= (exactly so "
            "many, significant or not), not both."
        )
    # By default a p-value can get ten times below alpha.
    enough = max(METHODS[method]["n_resamples"], math.ceil(10 / alpha) - 1)
    values = {**METHODS[method], "n_resamples": enough, **given}
    values |= {"max_changes": max_changes, "n_changes": n_changes}
    for name in "max_changes", "n_changes", "n_resamples", "min_length", "block_size":
        if values.get(name) is not None:
            values[name] = whole_number(name, values[name])
    if method == "paper" and max_changes is None and n_changes is None:
        values["max_changes"] = max(1, min(PAPER_KNOTS, n_trials - 2))
    if "gamma" in values:
        values["gamma"] = check_gamma(values["gamma"])
    options = Options(method, float(alpha), **values)
    check_together(options, n_trials)
    return options


def check_together(options: Options, n_trials: int) -> None:
    if options.trend not in (None, "linear"):
        raise not_among("trend", options.trend, ["linear"])
    if 1 / (options.n_resamples + 1) > options.alpha:
        raise InputError(
            f"With n_resamples={options.n_resamples} no p-value can reach alpha={options.alpha:g}. "
            f"Use at least {math.ceil(1 / options.alpha) - 1}."
        )
    sought = options.n_changes or (options.max_changes if options.method == "paper" else 1) or 1
    check_length(n_trials, sought, options.min_length or 1, options.trend is not None)
    if options.block_size is not None and 2 * options.block_size > n_trials:
        raise InputError(
            f"block_size={options.block_size} leaves fewer than two blocks of the {n_trials} "
            "trials to permute. Use a smaller one, or leave it out to have it chosen."
        )


def check_length(n_trials: int, n_changes: int, min_length: int = 1, trend: bool = False) -> None:
    needed = max((n_changes + 1) * min_length, n_changes + 2 + trend)
    if n_trials < needed:
        regimes = f" between regimes of min_length={min_length}" if min_length > 1 else ""
        raise InputError(
            f"The series has {counted(n_trials, 'trial')}, and at least {needed} are "
            f"needed for {counted(n_changes, 'change')}{regimes}. Give more trials "
            "(one row a trial), or ask for less."
        )


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}={value!r} is not allowed. Give a whole number, {least} or more.")
    return int(value)


def check_gamma(gamma: Any) -> float:
    if not isinstance(gamma, Real) or not 0 <= float(gamma) <= 0.5:
        raise InputError(f"gamma={gamma!r} is not allowed. Give a number from 0 to 0.5.")
    return float(gamma)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng={rng!r} is not a seed. Give a whole number, 0 or more, or a NumPy Generator."
        ) from None
