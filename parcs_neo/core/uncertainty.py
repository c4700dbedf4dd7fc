"""How sure the place of a change is, and whether it is a step at all."""

from typing import NamedTuple

import numpy as np

from parcs_neo.core.autoregression import autocorrelations
from parcs_neo.core.places import noise_variances
from parcs_neo.core.regimes import NOISELESS, Regimes
from parcs_neo.core.types import Floats

COVERAGE = 0.95
# Ramps, as shares of the stretch between the neighbouring changes.
RAMP_WIDTHS = (0.6, 0.8, 1.0)
DECISIVE_ODDS = 3.0
MAX_MEMORY = 0.9
KK=1

class Location(NamedTuple):
    median: int
    first: int
    last: int
    shape: str
    odds: float


def locate(z: Floats, regimes: Regimes, place: int) -> Location:
    """The likelihood's median and 95% interval between the neighbours, and the change's shape."""
    start, stop = regimes.around(place)
    profile = Profile(z, regimes, place)
    allowed = regimes.minus(place).admissible[start : stop - 1]
    places = start + 1 + np.flatnonzero(allowed)
    as_step = profile.log_likelihood(1)[allowed]
    cumulative = np.cumsum(np.exp(as_step - as_step.max()))
    tail = (1 - COVERAGE) / 2
    first, median, last = places[
        np.searchsorted(cumulative / cumulative[-1], [tail, 0.5, 1 - tail])
    ]
    widths = [max(1, round(share * (stop - start - 1))) for share in RAMP_WIDTHS]
    as_ramp = np.array([log_mean_exp(profile.log_likelihood(width)) for width in widths])
    log_odds = log_mean_exp(as_step) - log_mean_exp(as_ramp)
    decisive = abs(log_odds) >= np.log(DECISIVE_ODDS)
    shape = "unclear" if not decisive else "step" if log_odds > 0 else "gradual"
    return Location(int(median), int(first), int(last), shape, log_odds)


class Profile:
    """The likelihood of a transition between one change's neighbours, in AR(1) normal noise.

    Only noise along the direction of the step can move the change, so the autocorrelation and
    the variance that channels share are measured along it.
    """

    def __init__(self, z: Floats, regimes: Regimes, place: int) -> None:
        self.start, self.stop = regimes.around(place)
        others = regimes.minus(place)
        scaled = z / np.sqrt(noise_variances(z, regimes))
        step = others.residuals(scaled)[:place].sum(axis=0) / np.sqrt(others.step_energy[place - 1])
        size = max(float(step @ step), NOISELESS)
        along = regimes.residuals(scaled) @ step[:, None] / np.sqrt(size)
        n_fitted = len(z) - regimes.degrees_of_freedom
        self.memory = float(np.clip(autocorrelations(along, 1, n_fitted)[1, 0], 0, MAX_MEMORY))
        variance = max(np.sum(along**2) / max(regimes.degrees_of_freedom, 1), 1)
        # Steps that are largely estimation error say less about the place than they seem to.
        signal = max(1 - size / max(np.sum(step**4), NOISELESS), 0.1) if KK else max(1-len(step)/size,.1)
        self.weight = signal / (2 * variance * (1 - self.memory**2))

        basis = np.linalg.qr(self.whiten(others.basis))[0]
        white = self.whiten(scaled)
        self.on_data = self.on_steps(white - basis @ (basis.T @ white))
        self.on_basis = self.on_steps(basis)

    def whiten(self, x: Floats) -> Floats:
        return np.vstack([np.sqrt(1 - self.memory**2) * x[:1], x[1:] - self.memory * x[:-1]])

    def on_steps(self, white: Floats) -> Floats:
        """Running totals, over places, of the inner products with the whitened step there."""
        back = np.vstack([np.sqrt(1 - self.memory**2) * white[:1], white[1:]])
        back[:-1] -= self.memory * white[1:]
        products = np.cumsum(back, axis=0)[self.start : self.stop - 1]
        return np.cumsum(np.vstack([np.zeros_like(white[:1]), products]), axis=0)

    def log_likelihood(self, width: int) -> Floats:
        """For a ramp at every position. It is the mean of steps at `width` consecutive places."""
        on_data, on_basis = ((a[width:] - a[:-width]) / width for a in (self.on_data, self.on_basis))
        squares = np.arange(self.start + 1, self.stop - width + 1) + np.sum(
            (np.arange(width) / width) ** 2
        )
        energy = (1 - self.memory) ** 2 * squares + self.memory * (1 / width + 1 - self.memory)
        # A ramp over the whole series is the trend itself, and gains nothing beside one.
        energy = np.maximum(energy - np.vecdot(on_basis, on_basis), 1e-6)
        return self.weight * np.vecdot(on_data, on_data) / energy


def log_mean_exp(values: Floats) -> float:
    return float(values.max() + np.log(np.mean(np.exp(values - values.max()))))
