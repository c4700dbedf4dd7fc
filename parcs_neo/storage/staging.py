"""All-or-nothing writing, into folders that may also hold the user's own files."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from parcs_neo._errors import InputError, warn
from parcs_neo.storage.documents import PACKAGE
from parcs_neo.storage.names import RESULT

# The checksums of the files that we wrote to a folder. No other file there is ever touched.
LEDGER = ".parcs-neo-files"
_UNFINISHED = ".parcs-neo-unfinished-"

PathLike = str | os.PathLike[str]
_Ledgers = dict[Path, tuple[dict[str, str], dict[str, str]]]


@contextmanager
def _writing(target: Path, folder: Path) -> Iterator[None]:
    """Make the folder, and unmake it after a failure. The system's errors become plain ones."""
    made: list[Path] = []
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        if blocked := [p for p in (folder, *folder.parents) if p.exists() and not p.is_dir()]:
            raise OSError(0, f"{blocked[0]} is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
        yield
        made = []
    except OSError as error:
        raise InputError(
            f"Cannot write to {target}: {error.strerror or error}. Choose a place that you may "
            "write to and that has free space, and close any program that has its files open."
        ) from error
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def check_output(output: PathLike) -> Path:
    """The folder, if it can be written. It is not made yet, so a failed run leaves nothing."""
    folder = Path(os.path.expanduser(output))  # noqa: PTH111 (Path's raises for "~a")
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir():
        raise InputError(f"The results cannot go in {output}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"The results cannot go in {output}: {nearest} may not be written. Choose another "
            "folder, or change its permissions."
        )
    return folder


def _checksum(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _replace(source: Path, target: Path) -> None:
    # Without the flush to disk, a power cut can leave the new name on an empty file.
    with source.open("r+b") as file:
        os.fsync(file.fileno())
    source.replace(target)


def write_file(path: Path, content: bytes, inputs: Collection[str] = ()) -> None:
    """Write one file whole or not at all, unless it has the checksum of one of the `inputs`."""
    if inputs and _checksum(path) in inputs:
        raise InputError(f"{path} is an input of this result. Choose another name.")
    with (
        _writing(path, path.parent),
        tempfile.TemporaryDirectory(prefix=".parcs-neo-file-", dir=path.parent) as scratch,
    ):
        # A file made in a private folder gets the usual permissions, unlike a temporary file.
        (Path(scratch) / "new").write_bytes(content)
        _replace(Path(scratch) / "new", path)


def _read_ledger(folder: Path) -> dict[str, str]:
    try:
        ledger = dict(json.loads((folder / LEDGER).read_bytes()))
        # Only names that are in the folder count, so no entry can lead out of it.
        return {path.name: ledger[path.name] for path in folder.iterdir() if path.name in ledger}
    except (OSError, ValueError, TypeError):
        return {}


def _write_ledger(folder: Path, ledger: dict[str, str], scratch: Path) -> None:
    (scratch / LEDGER).write_text(json.dumps(ledger, indent=2, sort_keys=True) + "\n")
    _replace(scratch / LEDGER, folder / LEDGER)


def _remove(folder: Path, ledger: dict[str, str], inputs: Collection[str]) -> None:
    """Delete these files of ours, unless they have since been edited or used as inputs."""
    for name, checksum in ledger.items():
        if checksum not in inputs and _checksum(folder / name) == checksum:
            (folder / name).unlink()


def retire(folder: Path) -> None:
    """Delete what we wrote to a folder, and the folder too if that leaves it empty."""
    if not folder.is_symlink():
        with suppress(OSError):
            _remove(folder, _read_ledger(folder), ())
            (folder / LEDGER).unlink()
            folder.rmdir()


def _is_foreign(path: Path) -> bool:
    """Whether this is another program's JSON. What cannot be read is taken for damaged."""
    try:
        document = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return False
    return not isinstance(document, dict) or document.get("package") != PACKAGE


def _free_name(new: Path, folder: Path, ledger: dict[str, str], inputs: Collection[str]) -> str:
    """The file's own name, or the nearest that neither an input nor a file of the user's has."""
    if new.name == RESULT:
        if RESULT not in ledger and _is_foreign(folder / RESULT):
            raise InputError(
                f"{folder / RESULT} is not from parcs_neo. Move it, or choose another folder."
            )
        return RESULT
    name = new.name
    while os.path.lexists(folder / name):
        there = _checksum(folder / name)
        if there == _checksum(new) or (name in ledger and there and there not in inputs):
            break
        name = f"{Path(name).stem}.parcs-neo{new.suffix}"
    if name != new.name:
        template = "{taken} in the output folder is a file of yours, so ours is called {name}."
        warn("file_renamed", template, taken=new.name, name=name)
    return name


def _move_in(
    source: Path, folder: Path, inputs: Collection[str], scratch: Path, undo: ExitStack
) -> _Ledgers:
    """Move a tree's files in. Returns, for each folder, its new ledger and its outdated files."""
    if not folder.is_dir():
        folder.mkdir()
        undo.callback(folder.rmdir)
    done: _Ledgers = {}
    files = []
    for path in sorted(source.iterdir(), key=lambda path: (path.name == RESULT, path.name)):
        if path.is_dir():
            done |= _move_in(path, folder / path.name, inputs, scratch, undo)
        elif path.name != LEDGER:
            files.append(path)
    if not files:
        return done
    old, new, moves = _read_ledger(folder), {}, {}
    for path in files:
        name, checksum = _free_name(path, folder, old, inputs), str(_checksum(path))
        if _checksum(folder / name) != checksum:
            moves[name] = path
        if name in moves or name in old or checksum not in inputs:
            new[name] = checksum
    for target in (folder / name for name in (LEDGER, *moves)):
        if target.exists():
            backup = Path(tempfile.mkdtemp(dir=scratch), "old")
            shutil.copy2(target, backup)
            undo.callback(backup.replace, target)
        else:
            undo.callback(target.unlink, missing_ok=True)
    # Claimed before they arrive, or after a kill our own files would pass for the user's.
    _write_ledger(folder, old | new, scratch)
    for name, path in moves.items():
        _replace(path, folder / name)
    # Earlier files stay current beside further files, or beside the same result saved again.
    if RESULT not in moves and (RESULT not in new or len(files) == 1):
        new = old | new
    return done | {folder: (new, {name: old[name] for name in old.keys() - new.keys()})}


@contextmanager
def staged(folder: PathLike, *, inputs: Collection[str] = ()) -> Iterator[Path]:
    """A temporary folder whose files move into `folder`, result.json last, if the block succeeds.

    Files that were written for an earlier result, and that this one lacks, are then deleted.
    Any other file is left alone, as is one with the SHA-256 checksum of one of the `inputs`:
    a new file that wants its name gets another, with a warning.
    """
    folder = Path(folder).expanduser()
    with _writing(folder, folder):
        for left_by_a_kill in folder.glob(f"{_UNFINISHED}*"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        # Inside the folder, as its parent may be read-only or on another disk.
        with tempfile.TemporaryDirectory(prefix=_UNFINISHED, dir=folder) as temporary:
            scratch = Path(temporary)
            (scratch / "new").mkdir()
            yield scratch / "new"
            with ExitStack() as undo:
                done = _move_in(scratch / "new", folder, inputs, scratch, undo)
                undo.pop_all()
            for place, (ledger, outdated) in done.items():
                _remove(place, outdated, inputs)
                _write_ledger(place, ledger, scratch)
