"""Continuous piecewise linear fits to the CUSUM transform.

The paper's paired hinges are linearly dependent, and badly conditioned on long series. Hat
functions at the knots and at both ends span the same functions, and have neither fault.
"""

from typing import NamedTuple

import numpy as np

from parcs_neo.core.types import Floats, Integers


def cusum(x: Floats) -> Floats:
    """The cumulative sum of differences to the mean (the paper's Equation 3)."""
    centred = x - x.mean(axis=0)
    return centred.cumsum(axis=0, out=centred)


def edge_weights(n_trials: int, gamma: float) -> Floats:
    """The weights (T / (t (T - t)))^gamma of Equation 2, for t = 1..T-1."""
    t = np.arange(1.0, n_trials)
    return (n_trials / (t * (n_trials - t))) ** gamma


class Bends(NamedTuple):
    """A fit's change of slope in each channel at its knots, and their unscaled covariance."""

    knots: Integers
    sizes: Floats
    covariance: Floats

    def removal_costs(self) -> Floats:
        """How much the squared error would rise without each knot."""
        return np.vecdot(self.sizes, self.sizes) / self.covariance.diagonal()

    def without(self, position: int) -> "Bends":
        """The least squares fit with one bend held at zero."""
        kept = np.arange(len(self.knots)) != position
        pull = self.covariance[kept, position, None] / self.covariance[position, position]
        covariance = self.covariance[kept] - pull * self.covariance[position]
        sizes = self.sizes[kept] - pull * self.sizes[position]
        return Bends(self.knots[kept], sizes, covariance[:, kept])


class Spline:
    """Weighted least squares on the lines that bend at `knots`. No knot means a constant."""

    def __init__(self, knots: Integers, weights: Floats) -> None:
        self.knots = np.sort(knots)
        self.weights = weights
        self.nodes = np.concatenate([[1], self.knots, [len(weights)]])
        self.widths = self.nodes[1:] - self.nodes[:-1]
        self.rows = np.arange(len(weights))
        # Each time step lies on the piece that ends at the first node not before it.
        self.piece = self.knots.searchsorted(self.rows + 1)
        self.along = (self.rows + 1 - self.nodes[self.piece]) / self.widths[self.piece]
        self.hats = np.zeros((len(weights), len(self.nodes)))
        self.hats[self.rows, self.piece] = 1 - self.along
        self.hats[self.rows, self.piece + 1] = self.along
        weighted_hats = self.hats.T * weights
        self.inverse_gram = np.linalg.inv(weighted_hats @ self.hats)
        self.to_heights = self.inverse_gram @ weighted_hats

    def fit(self, y: Floats) -> Floats:
        if len(self.knots) == 0:
            return np.broadcast_to(self.weights @ y / self.weights.sum(), y.shape)
        return self.hats @ (self.to_heights @ y)

    def to_bends(self, heights: Floats) -> Floats:
        slopes = (heights[1:] - heights[:-1]) / self.widths[:, None]
        return slopes[1:] - slopes[:-1]

    def bend_weights(self) -> Floats:
        """Rows that turn y into the change of slope at each knot, in time order."""
        return self.to_bends(self.to_heights)

    def bends(self, y: Floats) -> Bends:
        covariance = self.to_bends(self.to_bends(self.inverse_gram).T)
        return Bends(self.knots, self.bend_weights() @ y, covariance)

    def addition_gains(self, y: Floats, y_on_hinges: Floats) -> Floats:
        """How much the squared error would fall with one more knot, at each of t = 1..T.

        A new knot adds the tent that rises from the node before it and falls to the node after.
        Running sums give all the tents' inner products in O(TN). Nodes get minus infinity.
        """
        hinges = on_hinges(self.hats, self.weights) @ (self.to_heights @ y)
        hinges -= y_on_hinges

        row = self.rows[(self.along > 0) & (self.along < 1)]
        piece, up = self.piece[row], self.along[row]
        down = 1 - up
        rising, falling = self.along, 1 - self.along
        sums = (np.array([rising**2, rising * falling, falling**2]) * self.weights).cumsum(axis=1)
        at_row, at_nodes = sums.take(row, axis=1), sums.take(self.nodes - 1, axis=1)
        before = (at_row - at_nodes.take(piece, axis=1)) / up
        after = (at_nodes.take(piece + 1, axis=1) - at_row) / down
        on_left_hat, on_right_hat = before[1] + after[2], before[0] + after[1]
        own, shared = self.inverse_gram.diagonal(), self.inverse_gram.diagonal(1)
        unexplained = (
            before[0] / up
            + after[2] / down
            - (own[piece] * on_left_hat + 2 * shared[piece] * on_right_hat) * on_left_hat
            - own[piece + 1] * on_right_hat**2
        )
        # The residual is orthogonal to the hats, so a tent acts on it as its own hinge does.
        on_residual = np.vecdot(hinges, hinges)[row - 1] / (up * down * self.widths[piece]) ** 2
        gains = np.full(len(y), -np.inf)
        gains[row] = on_residual / unexplained
        return gains


def on_hinges(x: Floats, weights: Floats) -> Floats:
    """Row r holds the inner products of x with the hinge that falls to zero at row r + 1."""
    sums = x * weights[:, None]
    return sums.cumsum(axis=0, out=sums).cumsum(axis=0, out=sums)
