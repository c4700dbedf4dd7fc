"""How sure the place of a change is, and whether it is a step at all."""

from collections.abc import Sequence

import numpy as np

from parcs_neo.core.autoregression import autocorrelations
from parcs_neo.core.places import by_strength, noise_variances
from parcs_neo.core.regimes import NOISELESS, Regimes
from parcs_neo.core.types import Candidate, Change, Floats

COVERAGE = 0.95
# Ramps, as shares of the stretch between the neighbouring changes.
RAMP_WIDTHS = (0.6, 0.8, 1.0)
DECISIVE_ODDS = 3.0
MAX_MEMORY = 0.9
MIN_TRUST = 0.1
# Many channels overfit a short series. This allowance restores the coverage in simulations.
FEW_TRIALS = 16


def settle(z: Floats, regimes: Regimes, p_values: Sequence[float]) -> list[Change]:
    """Each change at its median, strongest first, with the p-value of the test of that rank."""
    changes = []
    for place, p_value in zip(by_strength(z, regimes), p_values, strict=False):
        changes.append(locate(z, regimes, place, p_value))
        regimes = regimes.minus(place).plus(changes[-1].place)
    return changes


def describe(z: Floats, candidates: Sequence[Candidate]) -> list[Change]:
    """Intervals and shapes for places that another method chose, and that must not move."""
    regimes = Regimes(len(z)).plus(*(candidate.place for candidate in candidates))
    changes = []
    for place, _, p_value, _ in candidates:
        _, first, last, _, shape = locate(z, regimes, place, p_value)
        changes.append(Change(place, min(first, place), max(last, place), p_value, shape))
    return changes


def locate(z: Floats, regimes: Regimes, place: int, p_value: float) -> Change:
    """The likelihood's median and 95% interval between the neighbours, and the change's shape."""
    start, stop = regimes.around(place)
    profile = Profile(z, regimes, place)
    allowed = regimes.minus(place).admissible[start : stop - 1]
    places = start + 1 + np.flatnonzero(allowed)
    as_step = profile.log_likelihood(1)[allowed]
    cumulative = np.cumsum(np.exp(profile.trust * (as_step - as_step.max())))
    tail = (1 - COVERAGE) / 2
    first, median, last = places[
        np.searchsorted(cumulative / cumulative[-1], [tail, 0.5, 1 - tail])
    ]
    widths = [max(1, round(share * (stop - start - 1))) for share in RAMP_WIDTHS]
    # Each channel's own noise lends the best step a log likelihood of a half. Only the rest counts.
    trust = max(1 - z.shape[1] / max(2 * as_step.max(), NOISELESS), 0)
    as_ramp = np.array([log_mean_exp(trust * profile.log_likelihood(width)) for width in widths])
    log_odds = log_mean_exp(trust * as_step) - log_mean_exp(as_ramp)
    decisive = abs(log_odds) >= np.log(DECISIVE_ODDS)
    shape = "unclear" if not decisive else "step" if log_odds > 0 else "gradual"
    return Change(int(median), int(first), int(last), p_value, shape)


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
        self.weight = 1 / (2 * variance * (1 - self.memory**2))
        # Steps that are largely estimation error say less about the place than they seem to.
        self.trust = max(1 - size / max(np.sum(step**4), NOISELESS), MIN_TRUST)
        self.trust /= 1 + FEW_TRIALS * len(step) / max(regimes.degrees_of_freedom, 1) ** 2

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
        on_data, on_basis = (
            (a[width:] - a[:-width]) / width for a in (self.on_data, self.on_basis)
        )
        squares = np.arange(self.start + 1, self.stop - width + 1) + np.sum(
            (np.arange(width) / width) ** 2
        )
        energy = (1 - self.memory) ** 2 * squares + self.memory * (1 / width + 1 - self.memory)
        # A ramp over the whole series is the trend itself, and gains nothing beside one.
        energy = np.maximum(energy - np.vecdot(on_basis, on_basis), 1e-6)
        return self.weight * np.vecdot(on_data, on_data) / energy


def log_mean_exp(values: Floats) -> float:
    return float(values.max() + np.log(np.mean(np.exp(values - values.max()))))
