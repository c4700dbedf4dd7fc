"""The changes that other libraries find."""

import numpy as np
import ruptures
from changeforest import Control, changeforest


def pelt(x):
    """PELT with a squared-error cost and the penalty (N + 1) log T, on scaled channels."""
    spread = np.diff(x, axis=0).std(axis=0) / np.sqrt(2)
    scaled = x[:, spread > 0] / spread[spread > 0]
    # With a linear kernel this is the squared-error cost, in C.
    search = ruptures.KernelCPD("linear", min_size=2).fit(scaled - scaled.mean(axis=0))
    return search.predict(pen=(scaled.shape[1] + 1) * np.log(len(x)))[:-1]


def forest(x):
    """changeforest's defaults: a random forest, with binary segmentation."""
    return changeforest(np.ascontiguousarray(x), "random_forest", "bs", Control()).split_points()
