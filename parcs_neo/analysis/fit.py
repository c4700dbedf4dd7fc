"""The PARCS model alone, with no test."""

import math
from typing import Any

from parcs_neo._validation import checked
from parcs_neo.adapters.arrays import as_matrix
from parcs_neo.analysis.options import check_length
from parcs_neo.core.parcs import ParcsFit, fit


def fit_parcs(x: Any, n_changes: int, *, gamma: float = 0.0) -> ParcsFit:
    """Fit PARCS with a given number of knots (Algorithm 1 of Toutounji and Durstewitz 2018).

    Parameters
    ----------
    x : (T,) or (T, N) array, DataFrame or TrialMatrix
        One row a trial. Channels are not scaled.
    n_changes : int
        The number of knots, M.
    gamma : float
        From 0 to 0.5. Above 0 the fit is by weighted least squares, as the paper's Discussion
        proposes: the residual at t is scaled by (T / (t (T - t))) ** gamma.

    Returns
    -------
    ParcsFit

    Examples
    --------
    >>> fit_parcs([0, 0, 0, 0, 5, 5, 5, 5, 4, 4, 4], 2).knots.tolist()
    [4, 8]
    """
    values = as_matrix(x).values
    n_changes = checked("n_changes", n_changes, int, (0, math.inf))
    check_length(len(values), n_changes)
    return fit(values, n_changes, checked("gamma", gamma))
