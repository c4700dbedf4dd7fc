"""Finding sessions by a pattern of paths, such as "data/{animal}/{name}/spikes.csv"."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from parcs_neo._errors import InputError, not_among, warn
from parcs_neo._options import PATHS

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_FIELDS = ("name", "animal", "session")


def _fields(pattern: str) -> set[str]:
    found = _PLACEHOLDER.findall(pattern)
    for name in found:
        if name not in _FIELDS:
            raise not_among("placeholder", name, _FIELDS, pattern)
    return set(found)


def _matches(pattern: str, folder: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """Each path that fits, and what its placeholders stand for, with the session's name."""
    parts = _PLACEHOLDER.split(PurePath(os.path.expanduser(pattern)).as_posix())  # noqa: PTH111
    texts, names = parts[::2], parts[1::2]
    expression = re.escape(texts[0])
    for n, (name, text) in enumerate(zip(names, texts[1:], strict=True)):
        group = f"(?P={name})" if name in names[:n] else f"(?P<{name}>[^/]+?)"
        expression += group + re.escape(text)
    # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
    for path in sorted(glob.glob("*".join(map(glob.escape, texts)), root_dir=folder)):  # noqa: PTH207
        if match := re.fullmatch(expression, PurePath(path).as_posix()):
            values = match.groupdict()
            name = "_".join(values[key] for key in ("animal", "session") if key in values)
            yield path, {"name": name, **values}


def find_sessions(study: Mapping[str, Any], folder: Path) -> dict[str, dict[str, str]]:
    """What the pattern of the spikes, or else of the trials, captures for each session."""
    patterns = [study[key] for key in ("spikes", "trials") if _fields(study.get(key) or "")]
    if not patterns:
        return {}
    found: dict[str, dict[str, str]] = {}
    paths: dict[str, str] = {}
    for path, values in _matches(patterns[0], folder):
        if (name := values["name"]) in found:
            raise InputError(
                f"{paths[name]} and {path} would both be the session {name!r}. Write {{animal}} "
                "and {session} in the patterns, in place of {name}: both then make up the name."
            )
        found[name], paths[name] = values, path
    if not found:
        raise InputError(
            f"The pattern {patterns[0]} matches nothing. Paths are relative to the study file's "
            f"folder, {folder}."
        )
    if len(patterns) == 2 and _fields(patterns[0]) == _fields(patterns[1]):
        spare = [
            values["name"]
            for path, values in _matches(patterns[1], folder)
            if values["name"] not in found and path not in paths.values()
        ]
        if spare:
            warn("no_spikes", "The pattern finds trials but no spikes for: {them:40}.", them=spare)
    # A session's files stay those that were found, even if it is later given another animal.
    return {name: _with_paths(values, study) for name, values in found.items()}


def _with_paths(values: dict[str, str], study: Mapping[str, Any]) -> dict[str, str]:
    fixed = {key: study[key] for key in PATHS if study.get(key)}
    return values | {
        key: _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), pattern)
        for key, pattern in fixed.items()
    }


def fill_paths(values: Mapping[str, Any]) -> dict[str, str]:
    """A session's paths, with its own name and animal in place of the placeholders."""
    paths = {key: values[key] for key in PATHS if values.get(key)}
    for pattern in paths.values():
        if unknown := [name for name in _fields(pattern) if not values.get(name)]:
            raise InputError(
                f"Nothing says what {{{unknown[0]}}} is in {pattern}. Give this session that "
                "path in full."
            )
    return {key: _PLACEHOLDER.sub(lambda m: values[m[1]], path) for key, path in paths.items()}
