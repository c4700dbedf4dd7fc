"""Where each row of a series lies on an axis of the user's trial numbers."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter

from parcs_neo.core.types import Integers
from parcs_neo.plots.fitting import Ticks

# Numbers that are spread more thinly than this would leave an axis of little but gaps.
SPARSEST = 20


@dataclass(frozen=True)
class TrialAxis:
    """Rows lie at their trial numbers. Where those cannot be an axis, they lie side by side."""

    trials: Integers
    places: Integers
    to_scale: bool

    @classmethod
    def of(cls, trials: Integers) -> "TrialAxis":
        trials = np.asarray(trials, dtype=np.int64)
        to_scale = bool((np.diff(trials) > 0).all() and np.ptp(trials) < SPARSEST * len(trials))
        return cls(trials, trials if to_scale else np.arange(len(trials)), to_scale)

    @property
    def span(self) -> int:
        return int(self.places[-1] - self.places[0]) + 1

    @property
    def limits(self) -> tuple[float, float]:
        return self.places[0] - 0.5, self.places[-1] + 0.5

    @property
    def has_gaps(self) -> bool:
        return self.span > len(self.places)

    @property
    def label(self) -> str:
        return "Trial" if self.to_scale else "Trial (in the order analysed)"

    def place_of(self, trials: Integers) -> Integers:
        """The places of some trial numbers."""
        order = np.argsort(self.trials, kind="stable")
        return self.places[order[np.searchsorted(self.trials, trials, sorter=order)]]

    def nearest(self, trial: int) -> int:
        """The place of a trial that may not have been analysed."""
        if self.to_scale:
            return int(np.clip(trial, self.places[0], self.places[-1]))
        return int(self.places[np.abs(self.trials - trial).argmin()])

    def number(self, axis: Axis, most: int = 8) -> None:
        """Put whole trial numbers on an axis."""
        axis.set_major_locator(Ticks(most, integer=True))
        axis.set_major_formatter(FuncFormatter(self._name))

    def _name(self, place: float, _: object = None) -> str:
        if self.to_scale:
            return str(round(place))
        return str(self.trials[round(place)]) if 0 <= round(place) < len(self.trials) else ""
