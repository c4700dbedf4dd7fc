"""An NWB file's trials together with its invalid times, which hold for behaviour too."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from parcs_neo.io.formats import nwb
from parcs_neo.io.source import Source


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    frame = nwb.read_table(source, verbatim)
    import h5py

    with h5py.File(source.path, "r") as file:
        invalid = file.get("intervals/invalid_times")
        if invalid is not None and source.variable != "invalid_times":
            ends = [invalid[name][:] for name in ("start_time", "stop_time")]
            # A list, because pandas compares the attrs of tables that it joins.
            frame.attrs["invalid_times"] = np.column_stack(ends).tolist()
    return frame
