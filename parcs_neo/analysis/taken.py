"""What a study takes from one series: some of its changes, and the evidence for their places."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from parcs_neo._errors import InputError
from parcs_neo._labels import text_of
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.effects import is_population
from parcs_neo.analysis.learning import outcome_channel
from parcs_neo.core.coincidence import place_chances
from parcs_neo.core.types import Floats, Integers

DIRECTIONS = {1: "rise", -1: "fall"}


class Change(NamedTuple):
    """A change's row in its own series, its trial, and the trials that bound its interval."""

    row: int
    trial: int
    first: int
    last: int
    direction: str | None = None


@dataclass(frozen=True)
class Taken:
    """Small enough to keep for every session. `changes` has the strongest first."""

    trials: Integers
    changes: list[Change]
    #: Each row's chance of holding one of the changes, where the evidence gives that.
    chances: Floats | None = None
    #: Whether only significant changes were taken.
    significant: bool = False
    #: The trials to which the search was confined.
    within: Sequence[int] | None = None
    #: For a population, what all of its units have in common, such as their area.
    facts: dict[str, str] | None = field(default=None, repr=False)


def performance_channel(matrix: TrialMatrix) -> int:
    """The channel by which behaviour rises or falls: that of success, or else the first."""
    with suppress(InputError):
        return outcome_channel(matrix)
    return 0


def directions_at(matrix: TrialMatrix, rows: Iterable[int], bounds: Iterable[int]) -> list[str]:
    """Whether performance rises or falls at each row, between the nearest other `bounds`."""
    values = matrix.values[:, performance_channel(matrix)]
    sums, at = np.r_[0, np.cumsum(values)], np.fromiter(rows, int)
    edges = np.unique([0, *bounds, len(values)])
    start = edges[np.maximum(np.searchsorted(edges, at) - 1, 0)]
    stop = edges[np.searchsorted(edges, at, "right")]
    steps = (sums[stop] - sums[at]) * (at - start) - (sums[at] - sums[start]) * (stop - at)
    signs = np.sign(steps) * (np.abs(steps) > 1e-9 * np.abs(values).max() * len(values))
    return [DIRECTIONS.get(sign, "") for sign in signs.tolist()]


def at_rows(trials: Integers, rows: Sequence[int], behaviour: TrialMatrix | None = None) -> Taken:
    """Changes whose rows are known. The `behaviour` on the same trials gives their directions."""
    ways = directions_at(behaviour, rows, rows) if behaviour else [""] * len(rows)
    numbers = trials[list(rows)].tolist()
    found = zip(rows, numbers, ways, strict=True)
    return Taken(trials, [Change(row, n, n, n, way or None) for row, n, way in found])


def take(changes: ChangePoints, pairing: str, direction: str | None = None) -> Taken:
    """The changes that `pairing` takes, among those of one direction if that is given."""
    matrix, sure = changes.matrix, changes.indices[changes.significant].tolist()
    found = _reported(changes)
    ranked = [change for change in found if direction in (None, change.direction)]
    if pairing == "strongest":
        taken = ranked[:1]
    else:
        rows = sure if pairing == "significant" else changes.indices.tolist()
        taken = [change for change in ranked if change.row in rows]
    chances = None
    # The published methods are for reproducing published work, in which only changes count.
    if changes.evidence is not None and found and changes.settings["method"] == "calibrated":
        places, evidence = [change.row for change in found], changes.evidence
        if taken:
            chances = place_chances(evidence, places, [change.row for change in taken])
        elif not sure:
            chances = place_chances(evidence, places[:1], places[:1])
        if direction and not sure and chances is not None:
            chances *= np.array(directions_at(matrix, range(len(chances)), [])) == direction
    within = changes.settings.get("within")
    return Taken(matrix.trials, taken, chances, pairing == "significant", within, _facts(matrix))


def _reported(changes: ChangePoints) -> list[Change]:
    """The strongest first. Where none was reported, the best candidate."""
    matrix, best = changes.matrix, changes.strongest
    if not len(changes.indices):
        if best is None:
            return []
        way = "" if is_population(matrix) else directions_at(matrix, [best.index], [])[0]
        trials = matrix.trials[[best.index, *best.interval]].tolist()
        return [Change(best.index, *trials)._replace(direction=way or None)]
    if is_population(matrix):
        ways = changes._directions()["direction"].tolist()
    else:
        signs = np.sign(changes.steps[:, performance_channel(matrix)])
        ways = [DIRECTIONS.get(sign) for sign in signs.tolist()]
    trials = matrix.trials[np.c_[changes.indices, changes.intervals]].tolist()
    order = np.argsort(changes.ranks).tolist()
    return [Change(int(changes.indices[k]), *trials[k])._replace(direction=ways[k]) for k in order]


def _facts(matrix: TrialMatrix) -> dict[str, str] | None:
    if not is_population(matrix):
        return None
    known = {} if matrix._facts is None else matrix._facts.drop(columns="unit").dropna(axis=1)
    values = {str(name): set(map(text_of, cells)) for name, cells in known.items()}
    return {name: texts.pop() for name, texts in values.items() if len(texts) == 1}
