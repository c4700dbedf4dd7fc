"""A BIDS events.tsv, whose onsets and durations are seconds by the standard."""

from collections.abc import Sequence

import pandas as pd

from parcs_neo.io.source import Source
from parcs_neo.io.text import delimited
from parcs_neo.io.text.encoding import decode_head


def recognises(source: Source, head: bytes) -> bool:
    names = decode_head(head).partition("\n")[0].split("\t")
    return source.path.name.endswith("events.tsv") and {"onset", "duration"} <= set(names)


def read_table(source: Source, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    frame = delimited.read_table(source, verbatim)
    frame.attrs["time_unit"] = "s"
    return frame
