"""The one form in which every reader returns an event log."""

from collections.abc import Sequence

import neo
import numpy as np
import quantities as pq

from parcs_neo.io.source import Source


def as_event(times: np.ndarray, labels: Sequence[str] | np.ndarray, source: Source) -> neo.Event:
    """An Event in time order, from seconds. Simultaneous events keep the file's order."""
    if not times.size:
        raise source.error("{source} holds no events. Check that the session ran and was saved.")
    if not np.isfinite(times).all():
        raise source.error("{source} has an event whose time is NaN or infinite. Remove it.")
    order = np.argsort(times, kind="stable")
    names = np.asarray(labels, dtype=str)[order]
    return neo.Event(times[order], labels=names, units=pq.s, file_origin=source.name)
