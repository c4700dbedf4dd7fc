"""A NumPy vector or matrix, as a table with no header."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from parcs_neo.io._header import matrix_frame
from parcs_neo.io._source import Source, load_array


def recognises(source: Source, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    return matrix_frame(np.asarray(load_array(source.path, source)), source)
