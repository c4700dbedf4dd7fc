"""The names of the files and folders of a result."""

import hashlib
import re
from pathlib import Path

RESULT = "result.json"
REPORT = "report.html"
SESSIONS = "sessions"
#: Earlier results that are no part of the folder's own.
OUTDATED = "outdated"
#: The checksums of the files that we wrote to a folder.
LEDGER = ".parcs-neo-files"
#: In the folder of a study's session: what its result was made from.
RECEIPT = ".finished.json"
#: Where finished sessions wait for their study, while the folder still has an earlier result.
WAITING = ".parcs-neo-waiting"
#: A result between its commit and its arrival. After a kill, people should notice it.
COMMITTED = Path("INTERRUPTED-parcs-neo", "new")

_ORDINARY = re.compile(r"[a-z0-9]([a-z0-9_.-]{0,62}[a-z0-9_-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?")


def session_folder(name: str) -> str:
    """The name of a session's folder: the same on every system, and never a path.

    Names of small letters, digits, `_`, `-` and `.` stay as they are. Any other gets a checksum
    after `~`, so that no two share a folder, even on a disk that ignores case. Stored studies
    depend on this rule, so it is part of the format.

    Examples
    --------
    >>> session_folder("rat1_day-2")
    'rat1_day-2'
    >>> session_folder("../a").split("~")[0]
    'a'
    """
    if _ORDINARY.fullmatch(name) and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:48].strip("_-") or "session"
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()
    return f"{readable}~{digest[:10]}"


def session_file(name: str) -> Path:
    """Where a session's result lies within its study's folder."""
    return Path(SESSIONS, session_folder(name), RESULT)
