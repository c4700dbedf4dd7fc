"""The changes found in one series."""

from dataclasses import dataclass
from typing import Any

import neo
import numpy as np
import pandas as pd

from parcs_neo._labels import counted
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.adapters.to_neo import changes_to_event, regimes_to_epoch
from parcs_neo.analysis.display import Printable, format_p
from parcs_neo.core.types import Floats, Integers, Mask


@dataclass(frozen=True)
class Strongest:
    """The strongest change of a series, significant or not. Its interval is of indices."""

    index: int
    trial: int
    interval: tuple[int, int]
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class ChangePoints(Printable):
    """The k changes of a series of T trials and N channels, in time order.

    Attributes
    ----------
    matrix : TrialMatrix
        The series that was analysed.
    indices : (k,) int
        The 0-based row of the first trial of each new regime.
    p_values : (k,) float
    ranks : (k,) int
        1 for the strongest change, 2 for the next.
    intervals : (k, 2) int
        The 95% interval of each index, both ends included.
    shapes : (k,) tuple of str
        "step", "gradual" or "unclear".
    flags : (k,) tuple of str
        Why each change may be an artefact. Empty where there is no such sign.
    means : (T, N) float
        The fitted means.
    steps : (k, N) float
        The step of each channel at each change.
    participation : pandas.DataFrame
        A row for each change and channel: the change's `trial`, then `channel`, `step`,
        `rate_step` (spikes per second, NaN where unknown), `share`, `p_value`, `q_value` (adjusted
        for false discoveries over channels) and `took_part`.
    candidates : pandas.DataFrame
        The tests, in the order they were made: `index`, `trial`, `statistic`, `p_value` and
        `accepted`.
    strongest : Strongest, or None
        The `index`, `trial`, `interval` (of indices) and `p_value` of the strongest change,
        significant or not. None for a constant series.
    silent_trials : int array
        The numbers of the trials in which a normally active population did not fire.
    bound_reached : bool
        Whether the search ended at `max_changes`, so that there may be more.
    settings : dict
        The options of `detect_changes`, with defaults filled in.
    warnings : tuple of str
    """

    matrix: TrialMatrix
    indices: Integers
    p_values: Floats
    ranks: Integers
    intervals: Integers
    shapes: tuple[str, ...]
    flags: tuple[str, ...]
    means: Floats
    steps: Floats
    participation: pd.DataFrame
    candidates: pd.DataFrame
    strongest: Strongest | None
    silent_trials: Integers
    bound_reached: bool
    settings: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def trials(self) -> Integers:
        """The user's own number for the first trial of each new regime."""
        return self.matrix.trials[self.indices]

    @property
    def significant(self) -> Mask:
        """Which changes pass at `alpha`. All do, unless `n_changes` was given."""
        return self.p_values <= self.settings["alpha"]

    def to_frame(self) -> pd.DataFrame:
        """One row for each change. `first_trial` and `last_trial` bound its 95% interval."""
        first, last = self.matrix.trials[self.intervals].T
        took_part = self.participation["took_part"].to_numpy(bool).reshape(self.steps.shape)
        units = np.array(self.matrix.units)
        return pd.DataFrame(
            {
                "index": self.indices,
                "trial": self.trials,
                "first_trial": first,
                "last_trial": last,
                "p_value": self.p_values,
                "significant": self.significant,
                "rank": self.ranks,
                "shape": np.array(self.shapes, dtype=object),
                "n_took_part": np.array([len(set(units[row])) for row in took_part], dtype=int),
                "flag": np.array(self.flags, dtype=object),
            }
        )

    def to_event(self, times: Any = None) -> neo.Event:
        """A labelled event at the first trial of each new regime.

        `times` gives the time of every analysed trial, for a series that has none of its own.
        """
        return changes_to_event(self.matrix, self.to_frame(), self.settings["method"], times)

    def to_epoch(self, times: Any = None) -> neo.Epoch:
        """An epoch for each regime. `times` is as in `to_event`."""
        return regimes_to_epoch(self.matrix, self.indices, times)

    def _headline(self) -> str:
        n_trials, n_channels = self.matrix.values.shape
        n_sure = int(self.significant.sum())
        found = f"{n_sure or 'No'} significant change{'s' * (n_sure > 1)}"
        text = (
            f"{found} in {n_trials} trials x {counted(n_channels, 'channel')} "
            f"({self.settings['method']} method, alpha {self.settings['alpha']:g})."
        )
        rejected = self.candidates[~self.candidates["index"].isin(self.indices)]
        if self.settings["method"] == "paper" and len(rejected):
            knots = (f"{k.trial} (p = {format_p(k.p_value)})" for k in rejected.itertuples())
            text += f" Knots that did not pass: trial {', '.join(knots)}."
        elif not len(self.indices) and self.strongest:
            trial, p = self.strongest.trial, format_p(self.strongest.p_value)
            text += f" The best candidate, trial {trial}, has p = {p}."
        return text

    def _table(self) -> pd.DataFrame:
        frame, n_units = self.to_frame(), len(set(self.matrix.units))
        table = pd.DataFrame(
            {
                "trial": frame["trial"],
                "95% interval": [f"{a} to {b}" for a, b in self.matrix.trials[self.intervals]],
                "p": [
                    format_p(p) + " (not significant)" * (not sure)
                    for p, sure in zip(self.p_values, self.significant, strict=True)
                ],
                "shape": frame["shape"],
            }
        )
        if n_units > 1:
            table["channels that changed"] = [
                f"{n} of {n_units}" if n else "none clearly on its own"
                for n in frame["n_took_part"]
            ]
        if any(self.flags):
            table["flag"] = frame["flag"]
        return table

    def _sections(self) -> list[str | pd.DataFrame]:
        return [self._headline(), self._table()]
