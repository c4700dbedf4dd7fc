"""The two ways to hand a study to a figure."""

from collections.abc import Iterable, Iterator, Mapping

from parcs_neo._errors import InputError
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult, StudyResult
from parcs_neo.plots.canvas import expect

Study = StudyResult | Iterable[SessionResult] | Mapping[str, SessionResult]


def relation_of(study: Study, relation: Relation | None, function: str) -> Relation | None:
    if not isinstance(study, StudyResult | Iterable) or isinstance(study, str):
        raise InputError(
            f"{function} draws a StudyResult, or sessions and their Relation, but got "
            f"{type(study).__name__}. Give it the result of run_study, or a list of sessions."
        )
    if relation is not None:
        expect(relation, (Relation,), function, "relate_changes after the sessions")
        return relation
    return study.relation if isinstance(study, StudyResult) else None


def named_sessions(study: Study, relation: Relation | None) -> Iterator[tuple[str, SessionResult]]:
    """Each session in turn, under the name that the relation knows it by.

    A relation made without `names` knows none of them, and then the order decides.
    """
    sessions = study.sessions if isinstance(study, StudyResult) else study
    known = [] if relation is None else [str(name) for name in relation.sessions["session"]]
    if isinstance(sessions, Mapping) and (not known or set(known) & set(sessions)):
        yield from sessions.items()
        return
    by_order, seen = None, 0
    for session in sessions.values() if isinstance(sessions, Mapping) else sessions:
        expect(session, (SessionResult,), "A figure of a study", "analyse_session for each session")
        if by_order is None:
            by_order = bool(known) and session.name not in known
        seen += 1
        if by_order and seen > len(known):
            break
        yield known[seen - 1] if by_order else session.name, session
    if by_order and seen != len(known):
        raise InputError(
            f"The sessions do not match the {len(known)} of the relation, by name or by number. "
            "Give the sessions that the relation was made from, in the same order."
        )
