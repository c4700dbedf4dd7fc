"""Results to and from disk."""

from parcs_neo.storage.files import StoredSessions, load_result, save_result
from parcs_neo.storage.names import session_folder
from parcs_neo.storage.session_document import changes_summary
from parcs_neo.storage.staging import staged

__all__ = [
    "StoredSessions",
    "changes_summary",
    "load_result",
    "save_result",
    "session_folder",
    "staged",
]
