"""The paper's simulated series, and which methods are run on each."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from parcs_neo import simulate_steps

LENGTHS = (100, 50, 26)
NULL_LENGTHS = (*LENGTHS, 10)
PERCENTS = (20, 30, 40, 50, 60, 70, 80)
SIGMAS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
MA_SIGMAS = (0.7, 1.0)
MA_STEPS = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
STEP_PAIRS = ((1, 2), (2, -1), (2, 1))
SCALES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
POPULATION_STEPS = ((1, 2, 2, -2, 0, 0, 0, 0, 0), (2, 1, -1, 0, 1, -1, 0, 0, 0))
LOCATORS = ("cusum", "parcs", "weighted 0.25", "weighted 0.5", "cusum_ml", "default place")


@dataclass(frozen=True)
class Series:
    """A model to draw from. With `anywhere`, its one change falls in the middle 60% at random."""

    n_trials: int
    indices: tuple[int, ...] = ()
    steps: tuple = ()
    baseline: tuple[float, ...] = (0,)
    sigma: float = 1.0
    noise: Literal["white", "moving average", "poisson"] = "white"
    anywhere: bool = False

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        indices = self.indices
        if self.anywhere:
            first, last = place(self.n_trials, 20), place(self.n_trials, 80)
            indices = (int(rng.integers(first, last, endpoint=True)),)
        model = (self.n_trials, indices, self.steps)
        if self.noise == "poisson":
            return np.sqrt(simulate_steps(*model, baseline=self.baseline, noise="poisson", rng=rng))
        kappas = () if self.noise == "white" else (-0.5 / self.sigma, 0.4 / self.sigma)
        return simulate_steps(
            *model, baseline=self.baseline, sigma=self.sigma, moving_average=kappas, rng=rng
        )

    def means(self) -> np.ndarray:
        """The noiseless model, on the scale of `draw`."""
        means = simulate_steps(
            self.n_trials, self.indices, self.steps, baseline=self.baseline, sigma=0
        )
        return np.sqrt(means) if self.noise == "poisson" else means


def place(n_trials: int, percent: int) -> int:
    return round(n_trials * percent / 100)


def one_step(n_trials: int, percent: int, sigma: float = 1.0) -> Series:
    return Series(n_trials, (place(n_trials, percent),), (1.0,), sigma=sigma)


def one_step_anywhere(n_trials: int) -> Series:
    return Series(n_trials, steps=(1.0,), anywhere=True)


def one_step_ma(percent: int, step: float, sigma: float) -> Series:
    return Series(100, (percent,), (step,), sigma=sigma, noise="moving average")


def two_steps(n_trials: int, steps: tuple[int, int]) -> Series:
    return Series(n_trials, (place(n_trials, 20), place(n_trials, 60)), steps)


def two_steps_ma(steps: tuple[int, int]) -> Series:
    return replace(two_steps(100, steps), sigma=0.7, noise="moving average")


def population(scale: float = 1.0) -> Series:
    steps = tuple(tuple(scale * step for step in row) for row in POPULATION_STEPS)
    return Series(100, (20, 60), steps, baseline=(0, 0, 0, 2, 2, 2, 0, 1, 2))


def poisson_population() -> Series:
    return replace(population(), baseline=(1, 1, 1, 3, 3, 3, 1, 2, 1), noise="poisson")


def plan(n_series: int, n_in_maps: int) -> dict[tuple[Series, str], int]:
    """How many realisations each method gets of each series.

    The maps of Figures 2 and 3 are most of the work, so their cells have a number of their own.
    Those that a quoted figure rests on are listed again below, and get `n_series`.
    """
    jobs: dict[tuple[Series, str], int] = {}

    def add(series: list[Series], methods: tuple[str, ...], n: int = n_series) -> None:
        jobs.update({(one, method): n for one in series for method in methods})

    white, dependent = ("cusum", "parcs"), ("cusum, blocks", "parcs, blocks")
    add([one_step(100, c, sigma) for c in PERCENTS for sigma in SIGMAS], white, n_in_maps)
    add(
        [one_step_ma(c, w, sigma) for c in PERCENTS for w in MA_STEPS for sigma in MA_SIGMAS],
        dependent,
        n_in_maps,
    )
    add([one_step_ma(c, MA_STEPS[0], sigma) for c in (20, 80) for sigma in MA_SIGMAS], dependent)
    add([Series(n) for n in NULL_LENGTHS], (*white, "default", "fixed knot"))
    add([one_step_anywhere(n) for n in NULL_LENGTHS], (*white, "default"))
    add([one_step(n, c) for n in LENGTHS for c in PERCENTS], LOCATORS)
    add([two_steps(n, w) for n in LENGTHS for w in STEP_PAIRS], ("segmentation", "parcs3, 0.30"))
    add([two_steps(26, STEP_PAIRS[1])], ("both parts",))
    add([two_steps_ma(steps) for steps in STEP_PAIRS], ("parcs3, blocks",))
    add([*map(population, SCALES), poisson_population()], ("parcs3",))
    return jobs
