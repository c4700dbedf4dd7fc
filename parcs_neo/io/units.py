"""What a file says of its units, and choosing among them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._labels import text_of
from parcs_neo.io.conditions import matching_columns, names_values
from parcs_neo.io.missing import MISSING
from parcs_neo.io.source import Source
from parcs_neo.io.trains import Units

Facts = dict[str, str | int | float | bool]

#: What every source's units have under one key, and its other names, the preferred first.
_COMMON = {
    "area": "area brainarea brainregion region location structure acronym ecephysstructureacronym",
    "cell_type": "celltype putativecelltype neurontype",
    "channel": "channel ch channelid peakchannel peakchannelid maxchannel maxwaveformch1",
    "depth": "depth depthum",
    "quality": "quality",
}
_NO_AREA = ("unknown", "none")
# Neo hands a train's annotations to its constructor when it copies one. The last three are ours.
_RESERVED = (
    *("times", "units", "dtype", "copy", "t_start", "t_stop", "sampling_rate", "waveforms"),
    *("left_sweep", "name", "description", "file_origin", "array_annotations", "segment", "cls"),
    *("self", "limits_known", "obs_intervals", "time_unit"),
)


def _scalar(value: Any) -> str | int | float | bool | None:
    if isinstance(value, np.floating):
        value = float(str(value))
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | bytes):
        return None if text_of(value) in MISSING else text_of(value)
    return value if isinstance(value, int | float) and not np.isnan(float(value)) else None


def plain_facts(values: Mapping[str, Any]) -> Facts:
    """One unit's single numbers and words, with the common ones also under their common keys.

    >>> plain_facts({"brainRegion": b"CA1", "amp": np.nan, "waveform": [1, 2]})
    {'brainRegion': 'CA1', 'area': 'CA1'}
    """
    facts = {
        f"unit_{name}" if name in _RESERVED else str(name): scalar
        for name, value in values.items()
        if (scalar := _scalar(value)) is not None
    }
    keyed = {re.sub(r"[\W_]", "", name.casefold()): value for name, value in facts.items()}
    for common, names in _COMMON.items():
        found = [keyed[name] for name in names.split() if name in keyed]
        if common == "area":
            found = [value for value in found if str(value).casefold() not in _NO_AREA]
        if found:
            facts.setdefault(common, found[0])
    return facts


def selected(
    source: Source, size: int, columns: Iterable[str], load: Callable[[str], Any]
) -> np.ndarray:
    """Which rows `select` keeps. `load` is asked only for the columns that it names."""
    return matching_columns(size, columns, load, source.select, source)


def report_left_out(source: Source, names: Sequence[str], total: int, reason: str) -> None:
    if len(names):
        source.warn(
            "units_left_out",
            "Left out {n} of {total} units of {source} ({reason}): {names}.",
            n=len(names),
            total=total,
            reason=reason,
            names=names,
        )


def keep_selected(source: Source, units: Units, table: pd.DataFrame | None = None) -> Units:
    """Apply `select` to the units' names, or to a table with a row for each unit."""
    names = list(units)
    table = pd.DataFrame({"unit": names}) if table is None else table
    keep = selected(source, len(names), table, table.__getitem__)
    lost = [name for name, kept in zip(names, keep, strict=True) if not kept]
    report_left_out(source, lost, len(names), "not selected")
    return {name: units[name] for name, kept in zip(names, keep, strict=True) if kept}


def chosen_units(
    source: Source, known: Mapping[str, Mapping[str, Any]], *, without_noise: bool = False
) -> dict[str, Facts]:
    """The annotations of the units that `select` keeps, from all that is known of each.

    With `without_noise`, those with the label "noise" are kept only if they are asked for.
    """
    facts = {name: plain_facts(values) for name, values in known.items()}
    names = np.array(list(facts), dtype=object)
    # A column with no value at all can still be named, as it can in the session next to this.
    columns = dict.fromkeys(key for own in (*known.values(), *facts.values()) for key in own)

    def load(column: str) -> Any:
        own = (facts[name].get(column, _scalar(known[name].get(column))) for name in facts)
        return names if column == "unit" else list(own)

    keep = selected(source, names.size, {"unit": None} | columns, load)
    report_left_out(source, names[~keep].tolist(), names.size, "not selected")
    asked = ("label", "group", "quality", "unit_classification", "unit")
    if without_noise and not names_values(source.select, asked):
        noise = keep & np.array([own.get("label") == "noise" for own in facts.values()], bool)
        report_left_out(source, names[noise].tolist(), names.size, "labelled noise")
        keep &= ~noise
        if noise.any() and not keep.any():
            raise source.error("Every cluster of {source} is labelled noise. Check its curation.")
    if any("label" in own for own in facts.values()):
        facts = {name: {"label": "unlabelled"} | own for name, own in facts.items()}
    return {name: facts[name] for name in names[keep]}
