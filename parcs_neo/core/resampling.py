"""Permutations in batches, and the p-values that they give."""

from collections.abc import Iterable, Iterator

import numpy as np

from parcs_neo.core.types import Floats, Integers

# Values in one batch of resampled series: few enough to stay in the processor's cache.
BATCH_VALUES = 2**17


def batch_sizes(n_resamples: int, values_each: int, at_least: int = 1) -> Iterator[int]:
    size = max(at_least, BATCH_VALUES // values_each)
    for done in range(0, n_resamples, size):
        yield min(size, n_resamples - done)


def permutations(n_items: int, n_draws: int, rng: np.random.Generator) -> Integers:
    """One uniform permutation in each row.

    Sorting random keys that carry their own position in the low bits is about twice as fast as
    shuffling. The bits that remain make ties negligible.
    """
    position_bits = np.uint64((1 << n_items.bit_length()) - 1)
    keys = rng.integers(2**64, size=(n_draws, n_items), dtype=np.uint64)
    keys &= ~position_bits
    keys |= np.arange(n_items, dtype=np.uint64)
    keys.sort(axis=1)
    keys &= position_bits
    return keys.view(np.int64)


def block_permutations(
    n_trials: int, block_size: int, n_draws: int, rng: np.random.Generator
) -> Integers:
    """Row orders that keep consecutive blocks whole. The last block may be short."""
    blocks = permutations(-(-n_trials // block_size), n_draws, rng)
    if block_size == 1:
        return blocks
    rows = (blocks[:, :, None] * block_size + np.arange(block_size)).ravel()
    return rows[rows < n_trials].reshape(n_draws, n_trials)


def p_value(
    observed: float, null: Iterable[Floats], *, tolerance: float, stop_after: int | None = None
) -> float:
    """(1 + k) / (1 + B), for k of B draws that reach `observed` to within `tolerance`.

    With `stop_after` = h, drawing ends at the h-th such draw, the n-th in all, and the p-value is
    h / n. That is still a valid p-value (Besag and Clifford 1991).
    """
    reached = drawn = 0
    for batch in null:
        hits = np.flatnonzero(batch >= observed - tolerance)
        if stop_after is not None and reached + len(hits) >= stop_after:
            return stop_after / (drawn + int(hits[stop_after - reached - 1]) + 1)
        reached += len(hits)
        drawn += len(batch)
    return (1 + reached) / (1 + drawn)


def adjust_false_discoveries(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values. Importing SciPy's would take a second."""
    order = np.argsort(p_values)[::-1]
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(scaled)
    return adjusted
