"""What is asked of a series: which rows, which model of the mean and of the noise, and where."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parcs_neo._errors import input_error
from parcs_neo._options import Options
from parcs_neo.adapters.covariates import Variable, as_variables, design_of
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.analysis.options import check_room
from parcs_neo.analysis.silence import find_silence
from parcs_neo.core.calibrated import Test, find_changes
from parcs_neo.core.regimes import Regimes
from parcs_neo.core.series import Series
from parcs_neo.core.tuning import dependence, over_runs
from parcs_neo.core.types import Change, Floats, Integers, Mask

# From this many channels on, a series is taken for a population, which drifts.
DRIFTING_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Question:
    """`x`, `base` and `within` are on the `tested` rows, which leave out the silent ones."""

    matrix: TrialMatrix
    options: Options
    silent: Mask
    tested: Integers
    #: What is searched: the values, or for tuning as many columns a channel as it has contrasts.
    x: Floats
    base: Regimes
    within: Mask
    covariates: list[Variable]
    tuning: Variable | None

    @property
    def trials(self) -> Integers:
        return self.matrix.trials[self.tested]

    @property
    def settings(self) -> dict[str, Any]:
        """The options that were given as data, by name."""
        names = [variable.name for variable in self.covariates]
        return {"covariates": names or None, "tuning": self.tuning and self.tuning.name}

    def in_all_rows(self, change: Change) -> Change:
        """The change among all rows. Its interval takes in the trials beside it that say nothing.

        Those are the silent ones and, for tuning, a run of trials of one condition.
        """
        first, last = change.first, change.last
        if self.tuning:
            first, last = over_runs(self.tuning.values[self.tested], first, last, self.within)
        place, before, last = self.tested[[change.place, first - 1, last]].tolist()
        return change._replace(place=place, first=before + 1, last=last)


def pose(matrix: TrialMatrix, options: Options, test: Test) -> Question:
    calibrated = options.method == "calibrated"
    if calibrated and options.drift is None:
        options = replace(options, drift=len(matrix.channels) >= DRIFTING_CHANNELS)
    silent, tested = find_silence(matrix, leave_out=calibrated)
    check_room(options, len(tested))
    covariates, tuning = (
        [] if given is None else as_variables(given, matrix.trials, name)
        for name, given in [("covariates", options.covariates), ("tuning", options.tuning)]
    )
    x = matrix.values[tested]
    base = Regimes(len(x), min_length=options.min_length or 1)
    base = base.with_trend() if options.trend else base
    known = base.design
    # The variable of tuning is a covariate of the mean in any case, so naming it twice is no fault.
    others = [v for v in covariates if not any(np.array_equal(v.values, t.values) for t in tuning)]
    if tuning:
        _check_tuning(tuning, tested)
    adjusted = replace(base, covariates=design_of([*tuning, *others], tested, known))
    if tuning:
        x = _dependence(x, adjusted, tuning[0].columns(every_level=True)[tested], options, test)
    else:
        base = adjusted
    within = _within(options.within, matrix.trials[tested], base)
    variable = tuning[0] if tuning else None
    return Question(matrix, options, silent, tested, x, base, within, covariates, variable)


def _check_tuning(variables: list[Variable], tested: Integers) -> None:
    if len(variables) > 1:
        raise input_error(
            "`tuning` takes one column, not {names}. Give the others as `covariates`.",
            names=[variable.name for variable in variables],
        )
    if not np.ptp(variables[0].values[tested]):
        raise input_error(
            "{name!r}, in `tuning`, is constant, so nothing can depend on it. Choose a column that "
            "varies from trial to trial.",
            name=variables[0].name,
        )


def _dependence(x: Floats, base: Regimes, variable: Floats, options: Options, test: Test) -> Floats:
    def with_steps(values: Floats, regimes: Regimes, drift: bool) -> Regimes:
        series, anywhere = Series.of(values, regimes, drift), np.ones(len(x), dtype=bool)
        return find_changes(series, regimes, test, within=anywhere, most=len(x))[0]

    of_variable = with_steps(variable, replace(base, covariates=None), False)
    if not Series.of(variable, of_variable, False).z.size:
        raise input_error(
            "The column in `tuning` varies only between long blocks of trials, so a dependence on "
            "it cannot be told from a change of rate. Choose one whose values are interleaved."
        )
    return dependence(x, with_steps(x, base, bool(options.drift)), variable, of_variable)


def _within(span: tuple[int, int] | None, trials: Integers, base: Regimes) -> Mask:
    if span is None:
        return np.ones(len(trials), dtype=bool)
    within = (span[0] <= trials) & (trials <= span[1])
    if not (within & base.admissible).any():
        possible = trials[base.admissible]
        raise input_error(
            "No change can begin in `within={span}`: it can at trials {a} to {b}. Give the first "
            "and the last trial number to look at, in that order.",
            span=span,
            a=possible.min(),
            b=possible.max(),
        )
    return within
