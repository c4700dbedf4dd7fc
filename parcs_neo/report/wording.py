"""Small pieces of the report's sentences."""

from collections.abc import Iterable

from parcs_neo._errors import listing
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.results import SessionResult


def named(noun: str, items: Iterable[object], most: int = 6) -> str:
    """As in "trial 4", "trials 4, 9 and 12" or "trials 1, 2 and 30 more"."""
    names = [str(item) for item in items]
    if 1 < len(names) <= most:
        return f"{noun}s {', '.join(names[:-1])} and {names[-1]}"
    return f"{noun}{'s' * (len(names) > 1)} {listing(names, most)}"


def by_adjective(session: SessionResult) -> dict[str, ChangePoints]:
    """The sides that were analysed."""
    adjectives = {"neural": "neural", "behaviour": "behavioural"}
    return {adjectives[side]: changes for side, changes in session._series().items()}
