"""The two ways to hand a study to a figure."""

from collections.abc import Iterable, Iterator, Mapping

from parcs_neo._errors import input_error
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.study_result import StudyResult
from parcs_neo.plots.canvas import expect

Study = StudyResult | Iterable[SessionResult] | Mapping[str, SessionResult]


def relation_of(study: Study, relation: Relation | None, function: str) -> Relation | None:
    if not isinstance(study, StudyResult | Iterable) or isinstance(study, str):
        raise input_error(
            "{function} draws a StudyResult, or sessions and their Relation, but got {got}. Give "
            "it the result of analyse_study, or a list of sessions.",
            function=function,
            got=type(study).__name__,
        )
    if relation is not None:
        expect(relation, (Relation,), function, "relate_changes after the sessions")
        return relation
    return study.relation if isinstance(study, StudyResult) else None


def named_sessions(study: Study, relation: Relation | None) -> Iterator[tuple[str, SessionResult]]:
    """Each session in turn, under the name that the relation knows it by.

    A relation made without `names` has numbered the sessions, and then their order decides.
    """
    sessions = study.sessions if isinstance(study, StudyResult) else study
    known = [] if relation is None else [str(name) for name in relation.sessions["session"]]
    numbered = bool(known) and known == [str(n + 1) for n in range(len(known))]
    named = sessions.items() if isinstance(sessions, Mapping) else ((None, s) for s in sessions)
    by_order = False
    seen: list[str] = []
    for key, session in named:
        expect(session, (SessionResult,), "A figure of a study", "analyse_session for each session")
        name = str(session.name if key is None else key)
        by_order = by_order if seen else numbered and name not in known
        seen.append(str(len(seen) + 1) if by_order else name)
        yield seen[-1], session
    found = [name for name in seen if name in known]
    if known and (seen != known if by_order else not found or len(set(found)) < len(found)):
        raise input_error(
            "The sessions ({seen:5}) do not match those of the relation ({known:5}). Give each "
            "session its own name, and relate_changes the same names; or give no names, and the "
            "same sessions in the same order.",
            seen=seen,
            known=known,
        )
