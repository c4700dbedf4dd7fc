"""Relating a study's stored sessions, with only one of them in memory at a time."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from parcs_neo._errors import collect_warnings, listing, warn
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.relate import relate_changes
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.core.types import Integers
from parcs_neo.workflow.study_file import Plan, PlannedSession


def rows_of(given: tuple[int, ...], trials: Integers, name: str) -> list[int]:
    """The row at which each given trial's regime begins, among the trials that were analysed."""
    rows = []
    for trial in given:
        exact, later = np.flatnonzero(trials == trial), np.flatnonzero(trials > trial)
        # Where numbers do not rise, a missing trial has no place that can be told.
        rising = bool((np.diff(trials) > 0).all())
        row = int(exact[0]) if exact.size else int(later[0]) if later.size and rising else 0
        if row == 0:
            warn(
                f"Session {name}: the given trial {trial} was not used. A change needs analysed "
                f"trials on both sides, and these run from {trials[0]} to {trials[-1]}."
            )
            continue
        if not exact.size:
            warn(
                f"Session {name}: the given trial {trial} is not among the analysed trials, so "
                f"the next that is, {trials[row]}, stands for it."
            )
        rows.append(row)
    return rows


def relate_sessions(plan: Plan, stored: Mapping[str, SessionResult]) -> Relation | None:
    """None if no session has both sides."""
    sessions = [session for session in plan.sessions if session.name in stored]
    given = plan.sessions[0].behaviour_changes is not None
    if not any(s.settings.spikes and (given or s.settings.behaviour) for s in sessions):
        return None
    load = lru_cache(maxsize=1)(stored.__getitem__)

    def behaviour(session: PlannedSession) -> ChangePoints | list[int] | None:
        result = load(session.name)
        if not given:
            return result.behaviour
        if not session.behaviour_changes or result.neural is None:
            return None
        return rows_of(session.behaviour_changes, result.neural.matrix.trials, session.name)

    with collect_warnings() as messages:
        if given:
            warn("The behavioural changes were given as trial numbers, and not detected.")
            if blank := [session.name for session in sessions if not session.behaviour_changes]:
                warn(
                    f"No trial was given for {len(blank)} of {len(sessions)} sessions, which "
                    f"therefore have no pair: {listing(blank, 40)}."
                )
        relation = relate_changes(
            (load(session.name).neural for session in sessions),
            map(behaviour, sessions),
            pairing=plan.pairing,
            animals=None if sessions[0].animal is None else [s.animal for s in sessions],
            names=[session.name for session in sessions],
            rng=plan.shared.seed,
        )
    return replace(
        relation,
        settings=relation.settings | {"behaviour_given": given},
        warnings=tuple(dict.fromkeys([*messages, *relation.warnings])),
    )
