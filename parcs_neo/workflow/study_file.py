"""From a study file to a checked plan of its sessions."""

import difflib
import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from parcs_neo._errors import InputError, listing, not_among, warn
from parcs_neo._labels import natural
from parcs_neo.workflow.applicable import check_combination
from parcs_neo.workflow.patterns import fill_paths, find_sessions
from parcs_neo.workflow.session_table import TABLE_KEYS, read_session_table
from parcs_neo.workflow.settings import Settings, Words
from parcs_neo.workflow.values import KINDS, checked, settings_from

FORMAT_VERSION = 1
Pairing = Literal["significant", "strongest", "all"]

_SESSION_KEYS = {**KINDS, "name": str, "animal": str, "behaviour_changes": tuple[int, ...]}
_STUDY_KEYS = {
    **KINDS,
    "format_version": int,
    "name": str,
    "animal": str,
    "pairing": Pairing,
    "session_figures": bool,
    "exclude": Words,
    "sessions": None,
    "session_table": None,
}


@dataclass(frozen=True)
class PlannedSession:
    """`behaviour_changes` are trial numbers given from outside; None if the study gives none."""

    name: str
    animal: str | None
    behaviour_changes: tuple[int, ...] | None
    settings: Settings


@dataclass(frozen=True)
class Plan:
    """A study's sessions in order of name. Their paths are relative to `folder`."""

    name: str
    folder: Path
    shared: Settings
    sessions: tuple[PlannedSession, ...]
    pairing: Pairing
    session_figures: bool
    exclude: Words
    table: str | None


def _load(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path} could not be read ({error.strerror}). Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not text in UTF-8, as TOML requires. Save it again with that encoding."
        ) from error
    except ValueError as error:
        raise InputError(
            f"{path} is not a study file in TOML: {error}. Text needs quotes, as in "
            'align = "cue_time", and paths need forward slashes.'
        ) from error


def _section(content: Any, kinds: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The checked keys of one part of the file. An empty value becomes None."""
    if not isinstance(content, Mapping):
        raise InputError(f"Expected keys and values in {where}, but found {content!r}.")
    values: dict[str, Any] = {}
    for written, value in content.items():
        key = re.sub("^behavior(?=_|$)", "behaviour", str(written))
        if key in values:
            raise InputError(f"{key}= is set twice in {where}. Keep one.")
        if key not in kinds:
            nearest = difflib.get_close_matches(key.lower(), list(kinds), n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Keys: {listing(kinds, 99)}."
            if key in _STUDY_KEYS:
                hint = "It belongs at the top of the file, above the first heading in brackets."
            elif key in _SESSION_KEYS:
                hint = "It belongs under a [[sessions]] heading."
            raise InputError(f"There is no key {written!r} in {where}. {hint}")
        if value is None or (isinstance(value, str | list | tuple | dict) and not value):
            values[key] = None
            continue
        try:
            values[key] = value if kinds[key] is None else checked(key, value, kinds[key])
        except InputError as error:
            raise InputError(f"In {where}: {error}") from error
    return values


def _listed(entries: Any, where: str) -> dict[str, dict[str, Any]]:
    if not isinstance(entries, list | tuple):
        raise InputError(f"In {where}, begin each session with [[sessions]], in double brackets.")
    sessions = [
        _section(entry, _SESSION_KEYS, f"session {n} of {where}")
        for n, entry in enumerate(entries, 1)
    ]
    names = [session.get("name") for session in sessions]
    if None in names:
        raise InputError(f"Session {names.index(None) + 1} of {where} needs a name=.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Sessions of {where} share a name: {listing(twice)}. Give each its own.")
    return {session["name"]: session for session in sessions}


def _entries(study: dict[str, Any], folder: Path, where: str) -> dict[str, dict[str, Any]]:
    """Each session's own keys: from the pattern, then the table, then the list."""
    found = find_sessions(study, folder)
    listed = _listed(study.get("sessions") or [], where)
    for name, entry in listed.items():
        if found and name not in found and not (entry.get("spikes") or entry.get("trials")):
            raise not_among("session", name, found, "the files that the pattern matches")
    names = sorted({*found, *listed}, key=lambda name: (natural(name), name))
    excluded = study.get("exclude") or ()
    for name in excluded:
        if name not in names:
            raise not_among("session to exclude", name, names, where)
    if excluded:
        warn(f"The study excludes these sessions: {listing(excluded, len(excluded))}.")
    names = [name for name in names if name not in excluded]
    if not names:
        raise InputError(
            f"There are no sessions in {where}. List them under [[sessions]], or give a pattern, "
            'as in spikes = "data/{name}/spikes.csv".'
        )
    table = study.get("session_table")
    rows = read_session_table(table, folder, names, excluded) if table else {}
    return {
        name: {**found.get(name, {}), **rows.get(name, {}), **listed.get(name, {})}
        for name in names
    }


def _planned(name: str, values: dict[str, Any], given: bool) -> PlannedSession:
    try:
        paths = fill_paths(values)
        settings = settings_from({key: (values | paths).get(key) for key in KINDS})
        check_combination(settings)
        if given and not settings.spikes:
            raise InputError("behaviour_changes are related to neural changes: give spikes=.")
    except InputError as error:
        raise InputError(f"Session {name}: {error}") from error
    changes = (values.get("behaviour_changes") or ()) if given else None
    return PlannedSession(name, values.get("animal"), changes, settings)


def read_study(source: str | os.PathLike[str] | Mapping[str, Any]) -> Plan:
    """Check a study file, or the same content as a dictionary, and find its sessions."""
    if isinstance(source, Mapping):
        content, folder, where, title = source, Path.cwd(), "the study", "study"
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        content, folder, where, title = _load(path), path.absolute().parent, path.name, path.stem
    else:
        raise InputError(f"A study is a file's path or a dict, not a {type(source).__name__}.")
    # Before the keys, as a newer format may have keys that this one lacks.
    version = checked("format_version", content.get("format_version", FORMAT_VERSION), int)
    if version != FORMAT_VERSION:
        remedy = "Upgrade parcs_neo" if version > FORMAT_VERSION else "Correct it"
        raise InputError(
            f"The format_version of {where} is {version}, and this parcs_neo reads "
            f"{FORMAT_VERSION}. {remedy}."
        )
    study = _section(content, _STUDY_KEYS, where)
    if table := study.get("session_table"):
        table = study["session_table"] = _section(table, TABLE_KEYS, f"[session_table] of {where}")
    entries = _entries(study, folder, where)
    given = any("behaviour_changes" in entry for entry in entries.values())
    sessions = tuple(_planned(name, study | entry, given) for name, entry in entries.items())
    alone = [session.name for session in sessions if session.animal is None]
    if 0 < len(alone) < len(sessions):
        raise InputError(
            f"These sessions have no animal=: {listing(alone)}. Give one to all or to none."
        )
    return Plan(
        name=study.get("name") or title,
        folder=folder,
        shared=settings_from({key: study.get(key) for key in KINDS}),
        sessions=sessions,
        pairing=study.get("pairing") or "significant",
        session_figures=study.get("session_figures") is not False,
        exclude=study.get("exclude") or (),
        table=table["file"] if table else None,
    )
