"""The methods. Each turns one series into places, their p-values, and whatever else is scored."""

from functools import partial
from typing import Any

import numpy as np

from parcs_neo import detect_changes, fit_parcs

Record = dict[str, Any]
FEWEST_RESAMPLES = 19
N_LAGS = 10


def tested(x: np.ndarray, **options: Any) -> Record:
    """Every candidate in rank order, significant or not."""
    changes = detect_changes(x, **options)
    tests = changes.candidates.iloc[: options["n_changes"]]
    return {"places": tests["index"].to_numpy(), "p_values": tests["p_value"].to_numpy()}


def with_noise_order(x: np.ndarray, **options: Any) -> Record:
    """Three knots tested in blocks chosen by Algorithm 2, and what that choice was made from."""
    changes = detect_changes(x, method="paper", n_changes=3, **options)
    noise = (x - fit_parcs(x, 3).means).ravel()
    noise -= noise.mean()
    return {
        "places": changes.candidates["index"].to_numpy(),
        "p_values": changes.candidates["p_value"].to_numpy(),
        "order": changes.settings["block_size"] - 1,
        "autocorrelation": np.correlate(noise, noise, "full")[len(x) :][:N_LAGS] / (noise @ noise),
    }


def segmentation(x: np.ndarray, **options: Any) -> Record:
    """Binary segmentation that stops after one partition: the whole series, its left, its right.

    `max_changes` bounds the number of splits and not their depth, so the search runs on, and the
    first test on each side is picked out. A side that was never tested has place and p-value NaN.
    """
    tests = detect_changes(x, method="cusum", block_size=1, max_changes=len(x) // 2, **options)
    places, p_values = tests.candidates[["index", "p_value"]].to_numpy(float).T
    record = {"places": np.full(3, np.nan), "p_values": np.full(3, np.nan)}
    for slot, side in enumerate([places == places[0], places < places[0], places > places[0]]):
        if side.any():
            record["places"][slot], record["p_values"][slot] = places[side][0], p_values[side][0]
    return record


def both_parts(x: np.ndarray, **options: Any) -> Record:
    """Another reading of `segmentation`: the parts are tested even if the whole series fails."""
    whole = METHODS["cusum"](x, **options)
    places, p_values = np.full((2, 3), np.nan)
    (places[0],), (p_values[0],) = whole["places"], whole["p_values"]
    split = int(places[0])
    for slot, start, part in (1, 0, x[:split]), (2, split, x[split:]):
        if len(part) >= 3:
            test = METHODS["cusum"](part, **options)
            (places[slot],), (p_values[slot],) = start + test["places"], test["p_values"]
    return {"places": places, "p_values": p_values}


def weighted_place(x: np.ndarray, *, gamma: float, **_: Any) -> Record:
    return {"places": fit_parcs(x, 1, gamma=gamma).knots}


def default_place(x: np.ndarray, *, rng: np.random.Generator, **_: Any) -> Record:
    return {"places": detect_changes(x, n_changes=1, n_resamples=FEWEST_RESAMPLES, rng=rng).indices}


def fixed_knot(x: np.ndarray, *, n_resamples: int, rng: np.random.Generator) -> Record:
    """A control, written out here: Algorithm 3 with its knot put at the centre in advance."""
    time, knot = np.arange(1, len(x) + 1), len(x) // 2
    basis = np.column_stack([np.ones(len(x)), time, np.maximum(time - knot, 0)])
    solve = np.linalg.pinv(basis)
    y = np.cumsum(x - x.mean())
    noise = np.diff(y - basis @ (solve @ y), prepend=0)
    shuffled = rng.permuted(np.tile(noise - noise.mean(), (n_resamples, 1)), axis=1)
    reached = np.sum(np.abs(shuffled.cumsum(axis=1) @ solve[-1]) >= abs(y @ solve[-1]))
    return {"places": [knot], "p_values": [(1 + reached) / (1 + n_resamples)]}


METHODS = {
    "parcs": partial(tested, method="paper", n_changes=1, block_size=1),
    "cusum": partial(tested, method="cusum", n_changes=1, block_size=1, gamma=0.0),
    "cusum_ml": partial(tested, method="cusum", n_changes=1, block_size=1, gamma=0.5),
    "default": partial(tested, n_changes=1),
    "parcs, blocks": partial(tested, method="paper", n_changes=1),
    "cusum, blocks": partial(tested, method="cusum", n_changes=1, gamma=0.0),
    "parcs3": partial(tested, method="paper", n_changes=3, block_size=1),
    # Each stage removes the knots accepted before it, so later p-values depend on alpha.
    "parcs3, 0.30": partial(tested, method="paper", n_changes=3, block_size=1, alpha=0.3),
    "parcs3, blocks": with_noise_order,
    "segmentation": partial(segmentation, gamma=0.0),
    "both parts": both_parts,
    "weighted 0.25": partial(weighted_place, gamma=0.25),
    "weighted 0.5": partial(weighted_place, gamma=0.5),
    "default place": default_place,
    "fixed knot": fixed_knot,
}
