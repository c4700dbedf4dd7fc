"""Relate the neural changes of many sessions to their behavioural changes."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, listing
from parcs_neo._options import Pairing
from parcs_neo._validation import checked
from parcs_neo.analysis.pairing import PairedSession, pair_session
from parcs_neo.analysis.relating import relate_sessions
from parcs_neo.analysis.relation import FEWEST_PERMUTATIONS, Relation
from parcs_neo.core.types import Seed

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

    The test permutes which session's behaviour goes with which session's neurons, and needs four
    sessions. It weighs a ChangePoints' evidence at every trial, so a session counts even without a
    significant change. For the lag, each session's changes are paired one to one, in time order,
    with the least total distance. Two neural series can be related in the same way.

    Plain numbers are 0-based indices here. For trial numbers, use `analyse_study`.

    Parameters
    ----------
    neural, behavioural : iterable
        An entry for each session: a ChangePoints, plain 0-based indices with the strongest first,
        or None for no data. Indices beside a ChangePoints are rows of its series.
    n_trials : int or iterable of int, optional
        The length of all sessions or of each, where no ChangePoints gives it.
    pairing : "significant", "strongest" or "all"
        Which changes are paired: the significant ones; the strongest of each kind, significant or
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
    columns = {"neural": neural, "behavioural": behavioural, "animals": animals, "names": names}
    return relate_sessions(_read_sessions(columns, n_trials, pairing), pairing, rng, n_resamples)


def _read_sessions(columns: dict[str, Any], n_trials: Any, pairing: str) -> Iterator[PairedSession]:
    given = {k: v for k, v in columns.items() if v is not None or k in ("neural", "behavioural")}
    if np.iterable(n_trials):
        given["n_trials"] = n_trials
    for number, row in enumerate(_in_step(given), start=1):
        name, animal = str(row.get("names", number)), row.get("animals")
        if "animals" in row and (pd.isna(animal) is True or str(animal) == ""):
            raise InputError(f"Session {name!r} has no animal. Give one for all sessions or none.")
        animal = None if animal is None else str(animal)
        entries = row["neural"], row["behavioural"]
        yield pair_session(name, animal, entries, row.get("n_trials", n_trials), pairing)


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
