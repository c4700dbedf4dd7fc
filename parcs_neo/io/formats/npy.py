"""A NumPy vector or matrix, as a table with no header."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from parcs_neo.io.source import Source, load_array
from parcs_neo.io.text.header import matrix_frame


def recognises(source: Source, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    return matrix_frame(np.asarray(load_array(source.path, source)), source)
