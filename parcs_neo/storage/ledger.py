"""Which files of a folder are ours, and what must move for a new result to replace them."""

import hashlib
import json
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from parcs_neo._errors import input_error, warn
from parcs_neo.storage.documents import PACKAGE
from parcs_neo.storage.names import LEDGER, RECEIPT, REPORT, RESULT


def checksum(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def read_ledger(folder: Path) -> dict[str, str]:
    """The checksum of each file that we wrote to a folder. No entry can lead out of it."""
    try:
        ledger = dict(json.loads((folder / LEDGER).read_bytes()))
        return {name: ledger[name] for name in ledger if Path(name).name == name}
    except (OSError, ValueError, TypeError):
        return {}


def is_our_result(path: Path) -> bool | None:
    """False for another program's JSON, and None for a file that is absent or damaged."""
    try:
        document = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return None
    return isinstance(document, dict) and document.get("package") == PACKAGE


def own_files(folder: Path) -> dict[str, str]:
    """The files that are still as we wrote them, with their checksums."""
    ledger = read_ledger(folder)
    own = {name: sum_ for name, sum_ in ledger.items() if checksum(folder / name) == sum_}
    # 1.0.0 listed no receipts, and a result can have been copied without the hidden ledger.
    if receipt := checksum(folder / RECEIPT):
        own[RECEIPT] = receipt
    if RESULT not in own and (result := checksum(folder / RESULT)):
        own |= {RESULT: result} if is_our_result(folder / RESULT) else {}
    return own


def copy_own(folder: Path, target: Path) -> None:
    for name in own_files(folder):
        target.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(folder / name, target / name)


@dataclass(frozen=True)
class Terms:
    """What a commit must know beside its files."""

    #: The checksums of files that are never touched.
    inputs: Collection[str] = ()
    #: Paths in the folder that the user named, which replace whatever is there.
    named: Collection[str] = ()
    #: For files that come without their result, the checksum that its file would have.
    result: str | None = None


@dataclass
class Plan:
    """The files to delete, to rename and to bring in, and each folder's new ledger."""

    outdated: list[Path] = field(default_factory=list)
    edited: dict[Path, Path] = field(default_factory=dict)
    arriving: dict[Path, Path] = field(default_factory=dict)
    ledgers: dict[Path, dict[str, str]] = field(default_factory=dict)


def _target(new: Path, folder: Path, ours: Collection[str], inputs: Collection[str]) -> Path:
    """The file's own place, or the nearest that neither an input nor a file of the user's has."""
    target = folder / new.name
    if new.name == RESULT:
        if is_our_result(target) is False:
            template = "{path} is not from parcs_neo. Move it, or choose another folder."
            raise input_error(template, path=target)
        return target
    while os.path.lexists(target):
        there = checksum(target)
        if there == checksum(new) or (target.name in ours and there and there not in inputs):
            break
        target = target.with_stem(f"{target.stem}.parcs-neo")
    if target.name != new.name:
        template = "{taken} in the output folder is a file of yours, so ours is called {name}."
        warn("file_renamed", template, taken=new.name, name=target.name)
    return target


def _aside(edited: Path) -> Path:
    target = edited
    while os.path.lexists(target):
        target = target.with_stem(f"{target.stem}.edited")
    template = "{taken} in the output folder had been edited, so it is kept as {name}."
    warn("edited_file_kept", template, taken=edited.name, name=target.name)
    return target


def _plan_folder(plan: Plan, files: list[Path], folder: Path, terms: Terms) -> None:
    own, new = own_files(folder), {}
    old = read_ledger(folder) | own
    for path in files:
        named = path.name in terms.named
        target = folder / path.name if named else _target(path, folder, old, terms.inputs)
        there, content = checksum(target), str(checksum(path))
        if there != content:
            plan.arriving[target] = path
            if there and (named or target.name in own):
                plan.outdated.append(target)
            elif there:
                plan.edited[target] = _aside(target)
        is_input = there == content and there in terms.inputs and target.name not in old
        if not is_input and (not named or path.name == REPORT):
            new[target.name] = content
    if terms.result:
        new[RESULT] = terms.result
    # Earlier files stay current beside further files, or beside the same result saved again.
    if files and (RESULT not in new or (new[RESULT] == old.get(RESULT) and len(files) == 1)):
        new = old | new
    plan.outdated += [
        folder / name for name in own if name not in new and own[name] not in terms.inputs
    ]
    plan.ledgers[folder] = new


def plan_for(stage: Path, folder: Path, terms: Terms) -> Plan:
    """How a tree of files enters a folder. An empty folder in it clears its namesake of ours."""
    plan = Plan()
    for place, folders, names in os.walk(stage):
        inner = Path(place).relative_to(stage)
        if names or (not folders and inner.parts):
            named = [Path(name).name for name in terms.named if Path(name).parent == inner]
            local = Terms(terms.inputs, named, None if inner.parts else terms.result)
            _plan_folder(
                plan,
                [Path(place, name) for name in sorted({*names} - {LEDGER})],
                folder / inner,
                local,
            )
    return plan
