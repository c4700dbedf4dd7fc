"""What the names of columns mean."""

import re
from collections.abc import Iterable, Sequence

from parcs_neo._errors import InputError, listing

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us µs μs usec microsecond microseconds",
    "samples": "sample samples",
    "min": "min mins minutes",
    "ns": "ns nanoseconds",
}
TIME_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

# In order of preference, as `key` gives them.
TIME = ("time", "spiketime", "eventtime", "timestamp", "onset", "t", "ts", "spike", "sample", "")
UNIT = (
    *("unit", "unitid", "unitname", "cluster", "clusterid", "spikecluster", "clu"),
    *("neuron", "neuronid", "cell", "cellid"),
)
LABEL = (
    *("event", "eventname", "label", "eventlabel", "eventtype", "eventcode", "eventid"),
    *("name", "code", "trialtype"),
)


def _split_unit(name: str) -> tuple[str, str | None]:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())
    if not words or words[-1] not in TIME_UNITS:
        return "".join(words) or name, None
    stem = words[:-2] if words[-2:-1] == ["in"] else words[:-1]
    return "".join(stem), TIME_UNITS[words[-1]]


def stated_unit(name: str) -> str | None:
    """The time unit that a column's name states, as in "time (ms)" or "time_ms"."""
    return _split_unit(name)[1]


def key(name: str) -> str:
    """A column's name without case, punctuation or time unit."""
    return _split_unit(name)[0]


def find_column(names: Iterable[str], meanings: Sequence[str], where: object) -> str | None:
    """The column with the most preferred of these meanings, in the singular or the plural."""
    keys = {name: key(name) for name in names}
    for meaning in meanings:
        found = [name for name, word in keys.items() if word in (meaning, meaning + "s")]
        # The same times in two units agree, so either will do.
        units = {stated_unit(name) for name in found} - {None}
        if len(found) > max(1, len(units)):
            raise InputError(
                f"{where} has several columns that mean the same: {listing(found)}. Keep one."
            )
        if found:
            return min(found, key=lambda name: stated_unit(name) == "samples")
    return None
