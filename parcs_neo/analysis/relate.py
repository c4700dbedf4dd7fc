"""Relate the neural changes of many sessions to their behavioural changes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, collect_warnings, listing, warn
from parcs_neo._labels import natural
from parcs_neo._options import Options, Pairing
from parcs_neo._validation import checked
from parcs_neo.analysis.display import format_p
from parcs_neo.analysis.options import generator
from parcs_neo.analysis.pairing import PairedSession, pair_session, pairing_rule
from parcs_neo.analysis.relation import FEWEST_PERMUTATIONS, Regression, Relation, allows_p_value
from parcs_neo.core.coincidence import TRIM, closeness, coincidence_test, typical_lag
from parcs_neo.core.types import Floats, Seed

ALPHA = Options.alpha
_END = object()


def relate_changes(
    neural: Iterable[Any],
    behavioural: Iterable[Any],
    *,
    n_trials: int | Iterable[int | None] | None = None,
    pairing: Pairing = "significant",
    animals: Iterable[Any] | None = None,
    names: Iterable[Any] | None = None,
    n_resamples: int = 9999,
    rng: Seed = 0,
) -> Relation:
    """Test whether neural and behavioural changes coincide, and estimate the lag between them.

    Each session's changes are paired one to one, in time order, with the least total distance. The
    test permutes which session's behaviour goes with which session's neurons, and pairs again each
    time. It is made on positions relative to session length and on trials from the start, and the
    larger p-value counts. It needs four sessions with both kinds of change.

    Parameters
    ----------
    neural, behavioural : iterable
        An entry for each session: a ChangePoints, plain 0-based indices with the strongest first,
        or None for no data. Indices beside a ChangePoints are rows of its series.
    n_trials : int or iterable of int, optional
        The length of all sessions or of each, where no ChangePoints gives it.
    pairing : "significant", "strongest" or "all"
        Which changes take part: the significant ones; the strongest of each kind, significant or
        not, which short sessions need; or every one reported, as with `n_changes=2`.
    animals : iterable, optional
        Each session's animal. Sessions are then permuted within animal, unless each has only one,
        and each animal counts once in the lag.
    names : iterable, optional
        Each session's name, by which the tables are sorted. The default counts from 1.
    n_resamples : int
        The number of random permutations. Where there are no more than this, all are used.
    rng : int or numpy.random.Generator

    Returns
    -------
    Relation

    Examples
    --------
    >>> neural = [[18], [41], [56], [79], [30]]
    >>> behavioural = [[20], [44], [60], [80], [33]]
    >>> relation = relate_changes(neural, behavioural, n_trials=100)
    >>> round(relation.p_value, 4), round(relation.lag, 1)  # The best of 120 permutations.
    (0.0083, -2.7)
    """
    checked("pairing", pairing, Pairing)
    n_resamples = checked("n_resamples", n_resamples, int, (FEWEST_PERMUTATIONS, np.inf))
    draws = generator(rng)
    columns = {"neural": neural, "behavioural": behavioural, "animals": animals, "names": names}
    with collect_warnings() as warnings:
        sessions = _read_sessions(columns, n_trials, pairing)
        usable = [session for session in sessions if session.pairs]
        within_animal = animals is not None and len({s.animal for s in usable}) < len(usable)
        groups = _by_animal(usable) if within_animal else [usable]
        p_value = _test(groups, n_resamples, draws)
        _warn_of_close_calls(usable)
    lag, lag_interval = _lag(groups) if usable else (None, None)
    pairs = _pair_table(sessions)
    return Relation(
        p_value=p_value,
        lag=lag,
        lag_interval=lag_interval,
        all_pairs=_regression(pairs),
        strongest_pairs=_regression(pairs[pairs["strongest"]]),
        pairs=pairs,
        sessions=_session_table(sessions, groups if within_animal else []),
        settings={
            "pairing": pairing,
            "rule": pairing_rule(pairing),
            "within_animal": within_animal,
            "n_resamples": n_resamples,
            "seed": int(rng) if isinstance(rng, Integral) else None,
            "alpha": ALPHA,
        },
        warnings=tuple(sorted(warnings)),
        _lost_to_significance=any(session.lost_to_significance for session in sessions),
    )


def _read_sessions(columns: dict[str, Any], n_trials: Any, pairing: str) -> list[PairedSession]:
    given = {k: v for k, v in columns.items() if v is not None or k in ("neural", "behavioural")}
    if np.iterable(n_trials):
        given["n_trials"] = n_trials
    sessions = []
    for number, row in enumerate(_in_step(given), start=1):
        name, animal = str(row.get("names", number)), row.get("animals")
        if "animals" in row and (pd.isna(animal) is True or str(animal) == ""):
            raise InputError(f"Session {name!r} has no animal. Give one for all sessions or none.")
        animal = None if animal is None else str(animal)
        entries = row["neural"], row["behavioural"]
        sessions.append(pair_session(name, animal, entries, row.get("n_trials", n_trials), pairing))
    if not sessions:
        raise InputError("There are no sessions to relate. Give one entry for each on both sides.")
    if repeated := [name for name, n in Counter(s.name for s in sessions).items() if n > 1]:
        raise InputError(f"Several sessions are named {listing(repeated)}. Give each its own name.")
    return sorted(sessions, key=lambda session: (natural(session.name), session.name))


def _check_labels(columns: dict[str, Any]) -> None:
    """Entries meet by position, where those who give pandas Series expect them to meet by label."""
    labels = {name: list(c.index) for name, c in columns.items() if isinstance(c, pd.Series)}
    for one, other in combinations(labels, 2):
        if labels[one] != labels[other] and set(labels[one]) == set(labels[other]):
            raise InputError(
                f"The Series {one} and {other} have the same sessions in different orders, and "
                "entries are matched by position. Sort them alike, as with sort_index()."
            )


def _in_step(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One session at a time, so that a study that is read lazily need not fit in memory."""
    for option, column in columns.items():
        if not np.iterable(column) or isinstance(column, str | Mapping | pd.DataFrame):
            raise InputError(
                f"{option} is of type {type(column).__name__}. "
                "Give a list with one entry for each session."
            )
    _check_labels(columns)
    iterators = {option: iter(column) for option, column in columns.items()}
    done = 0
    while True:
        row = {option: next(entries, _END) for option, entries in iterators.items()}
        ended = [option for option, entry in row.items() if entry is _END]
        if len(ended) == len(row):
            return
        if ended:
            longer = [option for option in row if option not in ended]
            raise InputError(
                f"Found {done} entries in {listing(ended)}, and more in {listing(longer)}. "
                "Give one for each session in all of them, with None for a side without data."
            )
        done += 1
        yield row


def _by_animal(sessions: list[PairedSession]) -> list[list[PairedSession]]:
    animals = dict.fromkeys(session.animal for session in sessions)
    return [[session for session in sessions if session.animal == animal] for animal in animals]


def _test(
    groups: list[list[PairedSession]], n_resamples: int, rng: np.random.Generator
) -> float | None:
    """The larger of the p-values on relative and on absolute positions.

    Unequal session lengths can fool either alone: changes that keep to the same trials look related
    once divided by length, and changes spread over each session look related if they are not.
    """
    if not allows_p_value([len(group) for group in groups]):
        return None
    # The same draws for both, so that sessions of equal length give equal answers.
    seed = rng.integers(2**63)

    def p_value(relative: bool) -> float:
        blocks = [_closeness(group, relative) for group in groups]
        return coincidence_test(blocks, n_resamples, np.random.default_rng(seed))

    relative, absolute = p_value(relative=True), p_value(relative=False)
    if relative <= ALPHA < absolute:
        warn(
            "session_length",
            "The changes coincide relative to session length (p = {relative}), but not in trials "
            "from the start (p = {absolute}), so length alone may explain it. The larger p-value "
            "is reported. Add sessions, or analyse as many trials in each.",
            relative=format_p(relative),
            absolute=format_p(absolute),
        )
    return max(relative, absolute)


def _closeness(group: list[PairedSession], relative: bool) -> Floats:
    lengths = np.array([session.n_trials for session in group], dtype=float)
    scales = lengths if relative else np.full(len(group), lengths.mean())
    return closeness(
        [session.neural_places / scale for session, scale in zip(group, scales, strict=True)],
        [session.behaviour_places / scale for session, scale in zip(group, scales, strict=True)],
    )


def _lag(groups: list[list[PairedSession]]) -> tuple[float, tuple[float, float] | None]:
    """From one value for each animal, or for each session where there is only one group."""
    lags = [[session.lag for session in group] for group in groups]
    return typical_lag(np.array(lags[0] if len(lags) == 1 else [np.mean(own) for own in lags]))


def _warn_of_close_calls(usable: list[PairedSession]) -> None:
    names = [session.name for session in usable if session.close_call]
    if len(names) > TRIM * len(usable):
        warn(
            "close_pairing",
            "In {n} of {total} sessions ({names}), a change that stayed unpaired was at most twice "
            "as far away as the one that was paired. Taking the nearer pulls the lag towards 0 and "
            "raises Pearson's r. The permutation test allows for it.",
            n=len(names),
            total=len(usable),
            names=names,
        )


def _regression(pairs: pd.DataFrame) -> Regression | None:
    from scipy.stats import linregress

    x, y = pairs["behaviour_trial"], pairs["neural_trial"]
    if len(pairs) < 3 or x.nunique() == 1 or y.nunique() == 1:
        return None
    line = linregress(x.to_numpy(float), y.to_numpy(float))
    r, p, slope, intercept = map(float, (line.rvalue, line.pvalue, line.slope, line.intercept))
    return Regression(r, p, slope, intercept, len(pairs))


def _pair_table(sessions: list[PairedSession]) -> pd.DataFrame:
    parts = ("index", "trial", "first", "last")
    numbers = [f"{side}_{part}" for side in ("neural", "behaviour") for part in parts]
    rows = [
        (s.name, s.animal, *a, *b, a.trial - b.trial, b == s.strongest)
        for s in sessions
        for a, b in s.pairs
    ]
    table = pd.DataFrame(rows, columns=["session", "animal", *numbers, "lag", "strongest"])
    return (
        table if rows else table.astype(dict.fromkeys([*numbers, "lag"], int) | {"strongest": bool})
    )


def _session_table(
    sessions: list[PairedSession], animals: list[list[PairedSession]]
) -> pd.DataFrame:
    alone = {group[0].name for group in animals if len(group) == 1}
    remark = "its animal's only session with a pair, so it adds nothing to the test"
    rows = []
    for s in sessions:
        note = "; ".join(filter(None, [s.note, remark * (s.name in alone)]))
        rows.append((s.name, s.animal, s.n_trials, *s.n_changes, len(s.pairs), note))
    columns = ["session", "animal", "n_trials", "n_neural", "n_behaviour", "n_pairs", "note"]
    return pd.DataFrame(rows, columns=columns)
