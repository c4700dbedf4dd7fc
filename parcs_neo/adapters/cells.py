"""The cells of a DataFrame as numbers, words and omissions."""

import re
from typing import Any

import numpy as np
import pandas as pd
import quantities as pq

from parcs_neo._labels import text_of
from parcs_neo.io.missing import MISSING, OMISSIONS


def folded(value: object) -> str:
    """A label without its case and padding."""
    return " ".join(text_of(value).casefold().split())


def squeezed(value: object) -> str:
    """A label without its case, spaces and punctuation."""
    return re.sub(r"[\s_./#?()\[\]\u2013\u2014-]+", "", folded(value))


_OMISSIONS = {squeezed(word) for word in MISSING | OMISSIONS}


def is_omission(cell: object) -> bool:
    """Whether a cell is empty or says that the trial has no value."""
    if isinstance(cell, str | bytes):
        return squeezed(cell) in _OMISSIONS
    return pd.isna(cell) is True or pd.isna(cell) is np.True_


def number_in(cell: Any) -> float | None:
    """The number that a cell holds or spells, if any. True is 1, and 500 ms is 0.5."""
    if isinstance(cell, str) and "_" in cell:  # float() would read "1_2" as 12.
        return None
    if isinstance(cell, pq.Quantity):
        cell = cell.simplified
    try:
        return float(cell) if np.ndim(cell) == 0 else None
    except (TypeError, ValueError):
        return None
