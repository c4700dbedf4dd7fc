"""The result of one study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from parcs_neo._version import __version__
from parcs_neo.analysis.display import Printable
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Printable):
    """The sessions of a study, and the relation between their two kinds of change.

    Attributes
    ----------
    name : str
    sessions : mapping of str to SessionResult
        The sessions that finished. Each is read from its file when asked for.
    relation : Relation, or None
        None where no session has both a neural and a behavioural side.
    failures : dict
        The error message of each session that did not finish, by name.
    settings : dict
    warnings : tuple of str
    version : str
    """

    name: str
    sessions: Mapping[str, SessionResult]
    relation: Relation | None
    failures: dict[str, str]
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    version: str = __version__

    def _sections(self) -> list[str | pd.DataFrame]:
        total = len(self.sessions) + len(self.failures)
        return [
            f"{self.name}: {len(self.sessions)} of {total} sessions analysed.",
            *(f"Failed: {name}: {message}" for name, message in self.failures.items()),
            *(self.relation._sections() if self.relation else []),
        ]
