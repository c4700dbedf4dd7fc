"""Many sessions' results as one study, with only one of them in memory at a time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from parcs_neo._errors import collect_warnings, warn
from parcs_neo._notices import Notice, as_notice, notice
from parcs_neo._options import Pairing
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.relate import relate_changes
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.study_result import StudyResult
from parcs_neo.core.types import Integers, Seed

GivenTrials = Mapping[str, Sequence[int]]


def by_notice(said: Iterable[tuple[str, str]], total: int) -> list[Notice]:
    """Each distinct notice once, after the names of its sessions. `n_sessions` counts those."""
    among: dict[str, list[str]] = {}
    for name, message in said:
        among.setdefault(message, []).append(name)
    return [
        notice(
            as_notice(message).kind,
            "All sessions: {it}" if len(names) == total > 1 else "Session{s} {names}: {it}",
            s="s" * (len(names) > 1),
            names=names,
            it=as_notice(message),
            n_sessions=len(names),
        )
        for message, names in among.items()
    ]


def _rows_of(given: Sequence[int], trials: Integers, name: str) -> list[int]:
    """The row at which each given trial's regime begins, among the trials that were analysed."""
    rows = []
    for trial in given:
        exact, later = np.flatnonzero(trials == trial), np.flatnonzero(trials > trial)
        # Where numbers do not rise, a missing trial has no place that can be told.
        rising = bool((np.diff(trials) > 0).all())
        row = int(exact[0]) if exact.size else int(later[0]) if later.size and rising else 0
        figures = dict(name=name, trial=trial, first=trials[0], last=trials[-1], next=trials[row])  # noqa: C408
        if row == 0:
            warn(
                "given_trial_unused",
                "Session {name}: the given trial {trial} was not used. A change needs analysed "
                "trials on both sides, and these run from {first} to {last}.",
                **figures,
            )
            continue
        if not exact.size:
            warn(
                "given_trial_moved",
                "Session {name}: the given trial {trial} is not among the analysed trials, so the "
                "next that is, {next}, stands for it.",
                **figures,
            )
        rows.append(row)
    return rows


def _relate(
    sessions: Mapping[str, SessionResult],
    animals: Mapping[str, str] | None,
    given: GivenTrials | None,
    pairing: Pairing,
    rng: Seed,
) -> Relation:
    load = lru_cache(maxsize=1)(sessions.__getitem__)

    def behaviour(name: str) -> ChangePoints | list[int] | None:
        if given is None:
            return load(name).behaviour
        neural = load(name).neural
        return (
            _rows_of(given[name], neural.matrix.trials, name)
            if neural and given.get(name)
            else None
        )

    with collect_warnings() as notices:
        if given is not None:
            warn("given_trials", "The behavioural changes were given as trials, and not detected.")
            if blank := [name for name in sessions if not given.get(name)]:
                warn(
                    "no_given_trial",
                    "No trial was given for {n} of {total} sessions, which therefore have no "
                    "pair: {names:40}.",
                    n=len(blank),
                    total=len(sessions),
                    names=blank,
                )
        relation = relate_changes(
            (load(name).neural for name in sessions),
            map(behaviour, sessions),
            pairing=pairing,
            animals=None if animals is None else map(animals.get, sessions),
            names=list(sessions),
            rng=rng,
        )
    settings = relation.settings | {"behaviour_given": given is not None}
    return replace(relation, settings=settings, warnings=tuple(notices))


def analyse_study(
    sessions: Mapping[str, SessionResult],
    *,
    animals: Mapping[str, str] | None = None,
    behaviour_changes: GivenTrials | None = None,
    pairing: Pairing = "significant",
    name: str = "study",
    rng: Seed = 0,
) -> StudyResult:
    """Relate the sessions' changes, and gather their warnings without raising them again.

    `animals` and `behaviour_changes` go by the sessions' names. The latter are trial numbers,
    which stand in for the detected changes of behaviour.
    """
    said, relatable, simulated = [], False, False
    for key, session in sessions.items():
        said += [(key, warning) for warning in session.warnings]
        relatable |= bool(session.neural and (session.behaviour or behaviour_changes is not None))
        simulated |= bool(session.settings.get("simulated"))
    relation = _relate(sessions, animals, behaviour_changes, pairing, rng) if relatable else None
    settings = {
        "simulated": simulated,
        "pairing": pairing,
        "seed": int(rng) if isinstance(rng, int | np.integer) else None,
        "behaviour_changes": behaviour_changes
        and {key: list(trials) for key, trials in behaviour_changes.items()},
    }
    warnings = (*by_notice(said, len(sessions)), *(relation.warnings if relation else ()))
    return StudyResult(name, sessions, relation, {}, settings, warnings)
