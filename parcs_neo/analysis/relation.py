"""How the neural and behavioural changes of many sessions relate."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from parcs_neo.analysis.display import Printable


class Regression(NamedTuple):
    """Pearson's r, and the line of the neural trial on the behavioural one."""

    r: float
    p_value: float
    slope: float
    intercept: float
    n_pairs: int


@dataclass(frozen=True, eq=False, repr=False)
class Relation(Printable):
    """The pairs of neural and behavioural changes, and the test of whether they coincide.

    Attributes
    ----------
    p_value : float, or None
        Of the test that permutes which session's behaviour goes with which session's neurons.
        None with too few sessions.
    lag : float, or None
        Neural minus behavioural trial: below 0, the neurons change first. None with no pair.
    lag_interval : (float, float), or None
        Its 95% interval.
    all_pairs, strongest_pairs : named tuple, or None
        Pearson's `r` and `p_value`, with `slope`, `intercept` and `n_pairs`: over all pairs, and
        over those of each session's strongest behavioural change. None where r is not defined.
    pairs : pandas.DataFrame
        `session`, `animal`, then `neural_index`, `neural_trial`, and the interval's trials
        `neural_first` and `neural_last`; the same four for `behaviour`; `lag`; and `strongest`.
    sessions : pandas.DataFrame
        Every session that was given: `session`, `animal`, `n_trials`, `n_neural`, `n_behaviour`,
        `n_pairs`, and a `note` on whatever was not paired.
    settings : dict
    warnings : tuple of str
    """

    p_value: float | None
    lag: float | None
    lag_interval: tuple[float, float] | None
    all_pairs: Regression | None
    strongest_pairs: Regression | None
    pairs: pd.DataFrame
    sessions: pd.DataFrame
    settings: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def pearson_r(self) -> float | None:
        return self.all_pairs.r if self.all_pairs else None

    @property
    def pearson_p(self) -> float | None:
        return self.all_pairs.p_value if self.all_pairs else None

    def _headline(self) -> str:
        """The finding in plain words."""
        return f"p = {self.p_value}, lag {self.lag}"

    def _sections(self) -> list[str | pd.DataFrame]:
        return [self._headline(), self.pairs]
