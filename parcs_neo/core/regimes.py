"""The mean model: a level for each regime and, on request, one slope for each channel."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from parcs_neo.core.types import Floats, Integers, Mask

# Residuals this small beside the series itself are rounding error, not noise.
NOISELESS = 1e-9


@dataclass(frozen=True)
class Regimes:
    """A division of the trials at `places`, which are in time order.

    Arrays over places have T entries, and entry c - 1 belongs to place c, as in a running sum.
    """

    n_trials: int
    places: tuple[int, ...] = ()
    trend: bool = False
    min_length: int = 1

    def plus(self, *places: int) -> Self:
        return replace(self, places=tuple(sorted([*self.places, *map(int, places)])))

    def minus(self, *places: int) -> Self:
        return replace(self, places=tuple(c for c in self.places if c not in places))

    @cached_property
    def bounds(self) -> Integers:
        return np.array([0, *self.places, self.n_trials])

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns that span the model."""
        lengths = np.diff(self.bounds)
        levels = np.repeat(np.diag(lengths**-0.5), lengths, axis=0)
        if not self.trend:
            return levels
        time = np.arange(self.n_trials, dtype=float)
        time -= levels @ (time @ levels)
        return np.column_stack([levels, time / np.linalg.norm(time)])

    @property
    def degrees_of_freedom(self) -> int:
        return self.n_trials - len(self.places) - 1 - self.trend

    @cached_property
    def admissible(self) -> Mask:
        """The places where one more change leaves every regime long enough."""
        mask = np.zeros(self.n_trials, dtype=bool)
        for start, stop in zip(self.bounds[:-1], self.bounds[1:], strict=True):
            mask[start + self.min_length - 1 : max(stop - self.min_length, 0)] = True
        return mask

    @cached_property
    def step_energy(self) -> Floats:
        """The squared length of a unit step at each place, once the model is taken out of it."""
        sums = np.cumsum(self.basis, axis=0)
        return np.maximum(np.arange(1, self.n_trials + 1) - np.vecdot(sums, sums), NOISELESS)

    def around(self, place: int) -> tuple[int, int]:
        """The bounds before and after one of the places."""
        position = self.places.index(place)
        return int(self.bounds[position]), int(self.bounds[position + 2])

    def residuals(self, x: Floats) -> Floats:
        return x - self.basis @ (self.basis.T @ x)

    def unit_noise(self, x: Floats) -> Floats:
        """The residuals at unit variance, of the channels that have any."""
        noise = self.residuals(x)
        spread = noise.std(axis=0)
        return noise[:, spread > NOISELESS] / spread[spread > NOISELESS]

    def gains(self, x: Floats) -> Floats:
        """The fall in squared error from one more change, at each place in each channel."""
        return np.cumsum(self.residuals(x), axis=0) ** 2 / self.step_energy[:, None]

    def steps(self, x: Floats) -> Floats:
        """The step of each channel (columns) at each place (rows), net of any trend."""
        rises = np.diff(self.basis, axis=0)
        if self.trend:
            rises[:, -1] -= rises[:, -1].max()
        return rises[np.array(self.places, dtype=int) - 1] @ (self.basis.T @ x)


def varying(x: Floats) -> Mask:
    """The channels that are not constant."""
    return np.ptp(x, axis=0) > 1e-12 * np.abs(x).max(axis=0)


def standardise(x: Floats) -> Floats:
    """The varying channels, each with mean 0 and variance 1."""
    centred = x[:, varying(x)]
    centred -= centred.mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    return centred / centred.std(axis=0)
