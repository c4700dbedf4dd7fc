"""Signs that times are not seconds, or not on one clock."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from parcs_neo._labels import TRIAL, text_of
from parcs_neo.io.source import Source
from parcs_neo.io.text.column_names import find_column, key

DAY = 86_400.0
_SESSION = ("session", "sessionid", "recording", "subject", "animal")


def doubt_about_span(times: np.ndarray) -> str | None:
    """Why these times, whose unit nobody stated, last too long to be seconds."""
    if times.size and (span := float(times.max()) - float(times.min())) > DAY:
        return f"as seconds they would span {span / DAY:,.1f} days"
    return None


def doubt_about_seconds(times: np.ndarray) -> str | None:
    """As `doubt_about_span`, for spikes and logged events, which never keep to whole seconds."""
    whole = times.size > 1 and (times == np.round(times)).all()
    return doubt_about_span(times) or ("they are all whole numbers" if whole else None)


def doubt_about_rates(trains: Iterable[np.ndarray]) -> str | None:
    gaps = np.concatenate([np.diff(np.sort(times[:10_000])) for times in trains])
    gaps = gaps[gaps > 0]
    # A neuron's short intervals are a few milliseconds or more, and far under two seconds.
    if gaps.size >= 50 and np.quantile(gaps, 0.1) > 2:
        return f"as seconds a unit's spikes would typically be {np.median(gaps):,.0f} s apart"
    if gaps.size >= 50 and np.median(gaps) < 5e-4:
        return f"as seconds the units would fire at about {1 / np.median(gaps):,.0f} Hz"
    return None


def check_one_clock(frame: pd.DataFrame, times: np.ndarray, source: Source) -> None:
    for name in frame:
        if key(name) in _SESSION and frame[name].nunique() > 1:
            values = [text_of(value) for value in frame[name].dropna().unique()]
            if source.role != "spike":
                raise source.error(
                    "{source} holds more than one {name}. Save each on its own.", name=name
                )
            raise source.needs(
                "{source} holds more than one {name}: {values}. Choose one, as in "
                "`select_units={select}`.",
                {"select": {name: values[0]}},
                name=name,
                values=values,
            )
    if trial := find_column(frame, TRIAL, source):
        spans = pd.Series(times).groupby(frame[trial].to_numpy()).agg(["min", "median", "max"])
        middle = spans["median"].median()
        if len(spans) > 2 and ((spans["min"] <= middle) & (middle <= spans["max"])).mean() > 0.5:
            raise source.error(
                "The times in {source} start again in each {trial}, so they are not on the "
                "session's clock. Add each trial's start to them.",
                trial=trial,
            )
