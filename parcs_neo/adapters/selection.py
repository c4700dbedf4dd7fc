"""Which trials are still in the analysis, in what order, and why the others left."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, input_error, warn
from parcs_neo._labels import as_list, counted
from parcs_neo._notices import Notice, phrase
from parcs_neo.adapters.matrix import LEFT_OUT, NOT_SELECTED, drop_log
from parcs_neo.core.types import Floats, Integers, Mask


def as_trim(trim: Any) -> tuple[int, int]:
    ends = as_list(0 if trim is None else trim)
    if len(ends) not in (1, 2) or not all(isinstance(n, Integral) and int(n) >= 0 for n in ends):
        raise input_error(
            "`trim` is the number of trials to leave out at the start and at the end, such as 10 "
            "or (10, 5), not {trim!r}.",
            trim=trim,
        )
    return int(ends[0]), int(ends[-1])


def summarise_drops(dropped: pd.DataFrame) -> str:
    """How many trials and units were lost for each reason, on one line."""
    sizes = dropped.groupby(["kind", "reason"], sort=False).size()
    return "; ".join(f"{counted(n, kind)} ({reason})" for (kind, reason), n in sizes.items())


class Selection:
    """The one record of trials that the neural and the behavioural side share.

    `rows` are the positions, in the user's table or events, of the trials that remain. Arrays
    passed to the methods have an entry for each of those.
    """

    def __init__(self, numbers: Integers) -> None:
        if not len(numbers):
            raise InputError("There are no trials. Check the events or the trial table.")
        self._numbers = np.asarray(numbers, dtype=np.int64)
        self._log: list[tuple[str, object, str]] = []
        self.rows: Integers = np.arange(len(numbers))
        #: Whether the numbers are the user's own, and so state the order of the trials.
        self.numbered = False
        self.selected: Mask = np.ones(len(numbers), dtype=bool)

    @classmethod
    def of_length(cls, n_trials: int) -> "Selection":
        return cls(np.arange(1, n_trials + 1))

    @property
    def trials(self) -> Integers:
        return self._numbers[self.rows]

    @property
    def dropped(self) -> pd.DataFrame:
        return drop_log(self._log)

    @property
    def places(self) -> Integers:
        """What `TrialMatrix._places` holds."""
        places = np.where(self.selected, LEFT_OUT, NOT_SELECTED)
        places[self.rows] = np.arange(len(self.rows))
        return places

    def note(self, kind: str, names: Iterable[object], reason: str, *, tell: bool = True) -> None:
        """Record a loss. `tell` is for those that the user did not ask for."""
        lost = list(names)
        self._log += [(kind, name, reason) for name in lost]
        if lost and tell:
            warn(
                f"{kind}s_left_out",
                "Left out {some} ({reason}): {lost}.",
                some=counted(len(lost), kind),
                reason=reason,
                lost=lost,
            )

    def drop(self, lost: Mask, reason: str, *, tell: bool = True, remedy: str = "") -> None:
        self.note("trial", self.trials[lost], reason, tell=tell and not lost.all())
        self.rows = self.rows[~lost]
        if not self.rows.size:
            raise input_error(
                "Every trial was dropped: {reasons}. {remedy}",
                reasons=Notice([summarise_drops(self.dropped)]),
                remedy=remedy or "Check the data and the settings behind these reasons.",
            )

    def sort(self, keys: Floats | Integers, by: str) -> None:
        """Put the trials in order. Those whose key is missing keep their places."""
        known = np.flatnonzero(np.isfinite(keys))
        if (np.diff(keys[known]) < 0).any():
            self.rows[known] = self.rows[known[np.argsort(keys[known], kind="stable")]]
            warn(
                "trials_sorted",
                "The trials were out of order, and were sorted by {by}. Each keeps its number.",
                by=by,
            )

    def trim(self, trim: Any) -> None:
        first, last = as_trim(trim)
        place = np.arange(len(self.rows))
        lost = (place < first) | (place >= len(place) - last)
        self.drop(lost, "trimmed", tell=False, remedy=phrase("Choose a smaller `trim`."))
