"""What is measured on one simulated series. The tests use these too, on fewer series."""

import warnings
import zlib

import numpy as np

from parcs_neo import ParcsWarning, detect_changes, detect_unit_changes


def generator(name, seed, number):
    """Each series has a stream of its own, so rows can be run alone and in parallel."""
    return np.random.default_rng([zlib.crc32(name.encode()), seed, number])


def detect(x, rng, **options):
    with warnings.catch_warnings(action="ignore", category=ParcsWarning):
        return detect_changes(x, rng=rng, **options)


def all_right(found, truth, n_trials):
    """The true number of changes, each within 5% of the series' length."""
    return len(found) == len(truth) and bool(
        np.all(np.abs(np.subtract(found, truth)) <= 0.05 * n_trials)
    )


def intervals(changes, truth):
    """Whether each interval covers its change, and its width in trials, if the number is right."""
    if len(changes.indices) != len(truth):
        return []
    return [
        (first <= index <= last, last - first + 1)
        for (first, last), index in zip(changes.intervals, truth, strict=True)
    ]


def discoveries(named, n_changing):
    """The share of the named channels that do not change, and of the changing that are named."""
    numbers = {int(channel) for channel in named}
    true = sum(number < n_changing for number in numbers)
    return (len(numbers) - true) / max(len(numbers), 1), true / max(n_changing, 1)


def taking_part(x, n_changing, rng):
    table = detect(x, rng).participation
    return discoveries(table.loc[table["took_part"], "channel"], n_changing)


def unit_by_unit(x, n_changing, rng):
    with warnings.catch_warnings(action="ignore", category=ParcsWarning):
        return discoveries(detect_unit_changes(x, rng=rng)["channel"], n_changing)
