"""What the names of columns mean."""

from collections.abc import Iterable, Sequence

from parcs_neo._errors import input_error
from parcs_neo.io.time_units import split_unit, stated_unit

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


def key(name: str) -> str:
    """A column's name without case, punctuation or time unit."""
    return split_unit(name)[0]


def find_column(names: Iterable[str], meanings: Sequence[str], where: object) -> str | None:
    """The column with the most preferred of these meanings, in the singular or the plural."""
    keys = {name: key(name) for name in names}
    for meaning in meanings:
        found = [name for name, word in keys.items() if word in (meaning, meaning + "s")]
        # The same times in two units agree, so either will do.
        units = {stated_unit(name) for name in found} - {None}
        if len(found) > max(1, len(units)):
            raise input_error(
                "{where} has several columns that mean the same: {found}. Keep one.",
                where=where,
                found=found,
            )
        if found:
            return min(found, key=lambda name: stated_unit(name) == "samples")
    return None
