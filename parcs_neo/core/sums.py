"""Running sums over trials, where both the fit and the test spend much of their time."""

from itertools import pairwise

import numpy as np

from parcs_neo.core.types import Floats


def accumulate(x: Floats) -> Floats:
    """`np.cumsum` over rows, in place, and faster: NumPy adds only one column at a time."""
    if x[0].size >= 400:
        for before, row in pairwise(x):
            row += before
    elif x.ndim == 2 and x.shape[1] > 1 and x.flags.c_contiguous:
        # As complex numbers, columns are added two at a time.
        even = x.shape[1] // 2 * 2
        for part in x[:, :even].view(np.result_type(x, np.complex64)), x[:, even:]:
            part.cumsum(axis=0, out=part)
    else:
        x.cumsum(axis=0, out=x)
    return x
