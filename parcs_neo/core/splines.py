"""Continuous piecewise linear fits to the CUSUM transform.

The paper's paired hinges are linearly dependent, and badly conditioned on long series. Hat
functions at the knots and at both ends span the same functions, and have neither fault.
"""

import numpy as np

from parcs_neo.core.types import Floats, Integers


def cusum(x: Floats) -> Floats:
    """The cumulative sum of differences to the mean (the paper's Equation 3)."""
    return np.cumsum(x - x.mean(axis=0), axis=0)


def edge_weights(n_trials: int, gamma: float) -> Floats:
    """The weights (T / (t (T - t)))^gamma of Equation 2, for t = 1..T-1."""
    t = np.arange(1.0, n_trials)
    return (n_trials / (t * (n_trials - t))) ** gamma


class Spline:
    """Weighted least squares on the lines that bend at `knots`. No knot means a constant."""

    def __init__(self, knots: Integers, weights: Floats) -> None:
        n_trials = len(weights)
        self.knots = np.sort(knots)
        self.weights = weights
        self.nodes = np.concatenate([[1], self.knots, [n_trials]])
        self.time = np.arange(1, n_trials + 1)
        # Each time step lies on the piece that ends at the first node not before it.
        self.piece = np.searchsorted(self.knots, self.time)
        widths = np.diff(self.nodes)
        along = (self.time - self.nodes[self.piece]) / widths[self.piece]
        self.hats = np.zeros((n_trials, len(self.nodes)))
        self.hats[self.time - 1, self.piece] = 1 - along
        self.hats[self.time - 1, self.piece + 1] = along
        weighted = self.hats.T * weights
        self.inverse_gram = np.linalg.inv(weighted @ self.hats)
        self.to_heights = self.inverse_gram @ weighted
        slopes = np.diff(np.eye(len(self.nodes)), axis=0) / widths[:, None]
        self.heights_to_bends = np.diff(slopes, axis=0)

    def fit(self, y: Floats) -> Floats:
        if len(self.knots) == 0:
            return np.broadcast_to(self.weights @ y / self.weights.sum(), y.shape)
        return self.hats @ (self.to_heights @ y)

    def bend_weights(self) -> Floats:
        """Rows that turn y into the change of slope at each knot, in time order."""
        return self.heights_to_bends @ self.to_heights

    def removal_costs(self, y: Floats) -> Floats:
        """How much the squared error would rise without each knot, in time order."""
        bends = self.bend_weights() @ y
        spread = np.vecdot(self.heights_to_bends @ self.inverse_gram, self.heights_to_bends)
        return np.vecdot(bends, bends) / spread

    def addition_gains(self, y: Floats) -> Floats:
        """How much the squared error would fall with one more knot, at each of t = 1..T.

        A new knot adds the tent that rises from the node before it and falls to the node after.
        Running sums give all the tents' inner products in O(TN). Nodes get minus infinity.
        """
        residual = self.hats @ (self.to_heights @ y)
        np.subtract(y, residual, out=residual)
        residual *= self.weights[:, None]
        hinges = np.cumsum(np.cumsum(residual, axis=0, out=residual), axis=0, out=residual)

        free = np.ones(len(y), dtype=bool)
        free[self.nodes - 1] = False
        row, piece = np.flatnonzero(free), self.piece[free]
        up = (self.time - self.nodes[self.piece]).astype(float)
        down = (self.nodes[self.piece + 1] - self.time).astype(float)
        sums = np.cumsum(self.weights * np.array([up * up, up * down, down * down]), axis=1)
        before = (sums[:, row] - sums[:, self.nodes[piece] - 1]) / up[row]
        after = (sums[:, self.nodes[piece + 1] - 1] - sums[:, row]) / down[row]
        up, down = up[row], down[row]
        on_left_hat = (before[1] + after[2]) / (up + down)
        on_right_hat = (before[0] + after[1]) / (up + down)
        unexplained = (
            before[0] / up
            + after[2] / down
            - self.inverse_gram[piece, piece] * on_left_hat**2
            - 2 * self.inverse_gram[piece, piece + 1] * on_left_hat * on_right_hat
            - self.inverse_gram[piece + 1, piece + 1] * on_right_hat**2
        )
        # The residual is orthogonal to the hats, so a tent acts on it as its own hinge does.
        on_residual = np.vecdot(hinges, hinges)[row - 1] * (1 / up + 1 / down) ** 2
        gains = np.full(len(y), -np.inf)
        gains[row] = on_residual / unexplained
        return gains
