"""What is known of each unit, such as its area or depth, as plain numbers and words."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import neo
import numpy as np
import quantities as pq

from parcs_neo._errors import CARRIED
from parcs_neo._labels import text_of
from parcs_neo.io.missing import MISSING

Facts = dict[str, str | int | float | bool]

#: The key, in the `attrs` of a table of counts, of the facts of each column.
OF_COLUMNS = "parcs_neo_units"

#: What every source's units have under one key, and its other names, the preferred first.
_COMMON = {
    "area": "area brainarea brainregion region location structure acronym ecephysstructureacronym",
    "cell_type": "celltype putativecelltype neurontype",
    "channel": "channel ch channelid peakchannel peakchannelid maxchannel maxwaveformch1",
    "depth": "depth depthum depths",
    "quality": "quality",
}
_NO_AREA = ("unknown", "none")
_BOOKKEEPING = ("limits_known", "obs_intervals", "time_unit", "nix_name", "neo_name", CARRIED)
# Neo hands a train's annotations to its constructor when it copies one.
_RESERVED = (
    *("times", "units", "dtype", "copy", "t_start", "t_stop", "sampling_rate", "waveforms"),
    *("left_sweep", "name", "description", "file_origin", "array_annotations", "segment", "cls"),
    *("self", *_BOOKKEEPING),
)


class SharedFacts(dict[str, Facts]):
    """Each unit's facts. Pandas would copy them all whenever a column is taken from the table."""

    def __deepcopy__(self, memo: Any) -> "SharedFacts":
        return self


def scalar(value: Any) -> str | int | float | bool | None:
    """A single number or word as Python's own, or else None. A length is in micrometres."""
    if isinstance(value, pq.Quantity) and not value.ndim:
        with suppress(ValueError):
            value = value.rescale(pq.um).round(6)
    if isinstance(value, np.ndarray) and not value.ndim:
        value = np.asarray(value)[()]
    if isinstance(value, np.floating):
        value = float(str(value))
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | bytes):
        return None if text_of(value) in MISSING else text_of(value)
    return value if isinstance(value, int | float) and not np.isnan(float(value)) else None


def plain_facts(values: Mapping[Any, Any]) -> Facts:
    """One unit's single numbers and words, with the common ones also under their common keys.

    >>> plain_facts({"brainRegion": b"CA1", "amp": np.nan, "waveform": [1, 2]})
    {'brainRegion': 'CA1', 'area': 'CA1'}
    """
    facts = {
        f"unit_{name}" if name in _RESERVED else str(name): plain
        for name, value in values.items()
        if (plain := scalar(value)) is not None
    }
    keyed = {re.sub(r"[\W_]", "", name.casefold()): value for name, value in facts.items()}
    for common, names in _COMMON.items():
        found = [keyed[name] for name in names.split() if name in keyed]
        if common == "area":
            found = [value for value in found if str(value).casefold() not in _NO_AREA]
        if found:
            facts.setdefault(common, found[0])
    return facts


def _of_groups(blocks: Iterable[neo.Block]) -> dict[int, dict[str, Any]]:
    """The annotations that each train, by its `id`, has from the Groups that it is in."""
    inherited: dict[int, dict[str, Any]] = {}
    for group in (own for block in blocks for top in block.groups for own in top.walk()):
        for train in (train for own in group.walk() for train in own.spiketrains):
            inherited.setdefault(id(train), {}).update(group.annotations)
    return inherited


def facts_of_trains(
    units: Mapping[str, Sequence[neo.SpikeTrain]], blocks: Iterable[neo.Block] | None = None
) -> dict[str, Facts]:
    """The annotations of each unit's trains and Groups. One that varies is a trial's, and goes."""
    if blocks is None:
        segments = (train.segment for trains in units.values() for train in trains)
        found = (getattr(segment, "block", None) for segment in segments)
        blocks = {id(block): block for block in found if block is not None}.values()
    inherited, facts = _of_groups(blocks), {}
    for name, trains in units.items():
        values: dict[str, set[Any]] = {}
        for train in trains:
            for key, value in (inherited.get(id(train), {}) | train.annotations).items():
                if key not in _BOOKKEEPING and (plain := scalar(value)) is not None:
                    values.setdefault(key, set()).add(plain)
        facts[name] = plain_facts({key: own.pop() for key, own in values.items() if len(own) == 1})
    return facts
