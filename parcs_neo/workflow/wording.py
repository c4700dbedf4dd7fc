"""The library's messages name Python options. Here they get the names that the reader types."""

import json
import re
from collections.abc import Callable

from parcs_neo._notices import as_notice
from parcs_neo.workflow.values import KINDS

_OTHER_NAMES = {
    "clock": "offset",
    "rng": "seed",
    "select": "select_trials",
    "tolerance": "sync_tolerance",
}
_FURTHER = ("name", "animal", "pairing", "jobs", "scheduler", "columns", "variable")
_NAMES = "|".join([*KINDS, *_OTHER_NAMES, *_FURTHER])
_VALUE = r"""\[.*?\]|\{.*?\}|\(.*?\)|'.*?'(?: or '\w+')*|".*?"|(?:-?\w+(?:\.\d+)?)?"""
_OPTION = re.compile(
    # Both names, as in: time_unit='ms' (--time-unit ms)
    rf"\b(?:\w+=(?:{_VALUE})|\w+=[^=;:]{{1,40}}?(?= \(--\S+ )|[a-z]+_\w+) \((?P<flags>--[^()]*)\)"
    # Python's alone. In quotes or in a path it is the user's own text.
    rf"|(?<![\w'\"/\\-])(?P<name>{_NAMES})=(?P<value>{_VALUE})"
)


def _words(value: str) -> list[str]:
    return re.sub(r"""[\[\]()'",]""", " ", value).split()


def _reword(message: str, spell: Callable[[str, list[str]], str]) -> str:
    def replace(match: re.Match[str]) -> str:
        if (flags := match["flags"]) and " --" in flags:
            return flags.replace(", ", " or ")
        if flags:
            flag, *words = flags.split()
            # A bare flag leaves the values to the Python option before it.
            words = words or _words(match[0].partition("=")[2].rpartition(" (")[0])
            return spell(flag[2:].replace("-", "_"), words)
        return spell(_OTHER_NAMES.get(match["name"], match["name"]), _words(match["value"]))

    return _OPTION.sub(replace, message)


def _flag(name: str, words: list[str]) -> str:
    shown = ["none" if word == "None" else word for word in words if word != "True"]
    return " ".join(["--" + name.replace("_", "-"), *shown])


def _key(name: str, words: list[str]) -> str:
    if "or" in words:
        return " or ".join(_key(name, [word]) for word in words if word != "or")
    values = [
        word.lower()
        if re.fullmatch(r"-?[\d.]+|True|False", word)
        else json.dumps("none" if word == "None" else word.strip("'"), ensure_ascii=False)
        for word in words
    ]
    if not values:
        return f"`{name}`"
    return f"`{name} = {values[0]}`" if len(values) == 1 else f"`{name} = [{', '.join(values)}]`"


def as_flags(message: object) -> str:
    """The message for the command line.

    >>> as_flags("Raise max_changes=, or say time_unit='ms' (--time-unit ms).")
    'Raise --max-changes, or say --time-unit ms.'
    """
    return _reword(as_notice(message).worded("flags"), _flag)


def as_keys(message: object) -> str:
    """The message for the author of a study file.

    >>> as_keys("Raise max_changes=, or say time_unit='ms' (--time-unit ms).")
    'Raise `max_changes`, or say `time_unit = "ms"`.'
    """

    def key(match: re.Match[str]) -> str:
        name = match[1].replace("-", "_")
        return _key(name, []) if name in KINDS else match[0]

    return re.sub(
        r"(?<![\w'\"])--([a-z][a-z-]+)", key, _reword(as_notice(message).worded("keys"), _key)
    )
