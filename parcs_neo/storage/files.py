"""Saving and loading the results of sessions and studies."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from parcs_neo._errors import InputError, listing
from parcs_neo._version import __version__
from parcs_neo.analysis.results import SessionResult, StudyResult
from parcs_neo.storage import documents
from parcs_neo.storage.migration import migrate
from parcs_neo.storage.names import RESULT, SESSIONS, session_file
from parcs_neo.storage.staging import PathLike, retire, staged, write_file
from parcs_neo.storage.values import Json, json_bytes

Result = SessionResult | StudyResult


def check_result(result: object) -> None:
    if not isinstance(result, SessionResult | StudyResult):
        raise InputError(
            f"Expected the result of analyse_session or run_study, but got a "
            f"{type(result).__name__}. The changes of one series have to_frame(), for a table."
        )


def input_checksums(result: Result) -> set[str]:
    """Of the files that a session was made from, or of the table that lists a study's sessions."""
    if isinstance(result, SessionResult):
        return set(result.inputs.values())
    return set((result.settings.get("session_table") or {}).values())


def _checksum(content: bytes) -> str:
    # Version control on Windows may change the ends of lines.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as e:
        cause = f"it lacks the entry {e}" if isinstance(e, KeyError) else str(e)[:200]
        raise InputError(
            f"{path} is damaged, or is not a result file ({cause}). Restore it from a copy, or "
            "run the analysis again."
        ) from e


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A recording given by mistake can be larger than the memory.
            start = file.read(64)
            if not start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
                raise _foreign(path)
            return start + file.read()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a {RESULT} or the folder that holds it."
        ) from error


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a parcs_neo result file. Give the {RESULT} that an analysis wrote."
    )


def _parse(content: bytes, path: Path) -> Json:
    with _decoding(path):
        document = json.loads(content)
        version = document.get("format_version")
        if type(version) is not int or document.get("package") != documents.PACKAGE:
            raise _foreign(path)
        if version > documents.FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, which is newer than the version "
                f"{documents.FORMAT_VERSION} that parcs_neo {__version__} reads. Upgrade parcs_neo."
            )
        if version < 1 or document["kind"] not in ("session", "study"):
            raise _foreign(path)
        return migrate(document)


class StoredSessions(Mapping[str, SessionResult]):
    """The sessions in a study's folder, by name. Each is read when asked for, and none is kept.

    With `checksums`, a session's file that has been replaced since is refused.
    """

    def __init__(
        self,
        study_folder: PathLike,
        names: Iterable[str],
        *,
        checksums: Mapping[str, str] | None = None,
    ) -> None:
        self.folder = Path(study_folder).expanduser().resolve()
        self._checksums = {name: (checksums or {}).get(name) for name in names}

    def __getitem__(self, name: str) -> SessionResult:
        return self._load(name)[0]

    def _load(self, name: str) -> tuple[SessionResult, bytes]:
        expected, path = self._checksums[name], self.folder / session_file(name)
        if not path.is_file():
            raise InputError(
                f"The result of session {name!r} is missing: there is no {path}. Keep the folder "
                f"{SESSIONS} beside the study's {RESULT}, or run the study again."
            )
        content = _read(path)
        with _decoding(path):
            session = documents.session_from(_parse(content, path))
        if expected and expected != _checksum(content):
            raise InputError(
                f"The result of session {name!r}, {path}, has changed since the study was saved. "
                "Run the study again, or give that file to load_result to see the session alone."
            )
        return session, content

    def __contains__(self, name: object) -> bool:
        return name in self._checksums

    def __iter__(self) -> Iterator[str]:
        return iter(self._checksums)

    def __len__(self) -> int:
        return len(self._checksums)

    def __repr__(self) -> str:
        return f"Stored sessions: {listing(self)}"


def _stage_study(study: StudyResult, stage: Path, folder: Path) -> bytes:
    """Stage the sessions that are not yet in `folder`, and return the study's own file."""
    sessions, checksums, inputs = study.sessions, {}, {}
    in_place = isinstance(sessions, StoredSessions) and sessions.folder == folder.resolve()
    for name in sessions:
        if isinstance(sessions, StoredSessions):
            session, content = sessions._load(name)
        else:
            session = sessions[name]
            content = json_bytes(documents.session_document(session))
        checksums[name], inputs[name] = _checksum(content), session.inputs
        if not in_place:
            (stage / session_file(name)).parent.mkdir(parents=True)
            (stage / session_file(name)).write_bytes(content)
    return json_bytes(documents.study_document(study, checksums, inputs))


def _stored_names(path: Path) -> set[str]:
    with suppress(InputError), _decoding(path):
        document = _parse(_read(path), path)
        return {*documents.session_checksums(document), *document["failures"]}
    return set()


@contextmanager
def staged_result(result: Result, folder: PathLike) -> Iterator[Path]:
    """As `staged`, with the result's own file, and a study's sessions, already there."""
    check_result(result)
    folder = Path(folder).expanduser()
    left_out = _stored_names(folder / RESULT)
    with staged(folder, inputs=input_checksums(result)) as stage:
        if isinstance(result, StudyResult):
            content = _stage_study(result, stage, folder)
            left_out -= {*result.sessions, *result.failures}
        else:
            # One session written over a study is likely a slip, and the sessions took long.
            content, left_out = json_bytes(documents.session_document(result)), set()
        (stage / RESULT).write_bytes(content)
        yield stage
    for name in left_out:
        retire((folder / session_file(name)).parent)


def save_result(result: Result, path: PathLike) -> None:
    """Save a session or a study as JSON, whole or not at all.

    Parameters
    ----------
    result : SessionResult or StudyResult
    path : path
        A file that ends in ``.json``, or a folder for ``result.json``. A study's sessions go into
        the folder ``sessions`` beside that file. A new ``result.json`` also ends the tables and
        figures that were written beside the one it replaces.

    See Also
    --------
    load_result
    """
    check_result(result)
    path = Path(path).expanduser()
    if path.suffix.lower() != ".json" or path.is_dir():
        path /= RESULT
    if path.name == RESULT:
        with staged_result(result, path.parent):
            return
    if isinstance(result, SessionResult):
        write_file(path, json_bytes(documents.session_document(result)), input_checksums(result))
        return
    if (path.parent / SESSIONS).exists() and not path.exists():
        raise InputError(
            f"{path.parent / SESSIONS} may hold the sessions of another study. Save each study in "
            "a folder of its own."
        )
    with staged(path.parent) as stage:
        content = _stage_study(result, stage, path.parent)
    write_file(path, content)


def load_result(path: PathLike) -> Result:
    """Load a session or a study, with all that its figures and report need.

    Parameters
    ----------
    path : path
        A ``result.json``, or the folder that holds it.

    Returns
    -------
    SessionResult or StudyResult
        A study reads each of its sessions from the folder when it is asked for.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> from parcs_neo import analyse_session
    >>> trials = pd.DataFrame({"correct": [0] * 12 + [1] * 8})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_result(analyse_session(None, trials, behaviour="correct"), folder)
    ...     load_result(folder).behaviour.trials.tolist()
    [13]
    """
    path = Path(path).expanduser()
    if path.is_dir():
        path /= RESULT
    document = _parse(_read(path), path)
    with _decoding(path):
        if document["kind"] == "session":
            return documents.session_from(document)
        checksums = documents.session_checksums(document)
        sessions = StoredSessions(path.parent, checksums, checksums=checksums)
        return documents.study_from(document, sessions)
