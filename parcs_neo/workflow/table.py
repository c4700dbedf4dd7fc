"""The changes in one table's columns, with no spikes and no result folder."""

from collections.abc import Sequence
from dataclasses import replace

from parcs_neo._errors import InputError, collect_warnings, listing
from parcs_neo.adapters.arrays import warn_of_clocks
from parcs_neo.adapters.behaviour import table_to_matrix
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.adapters.tally import _TRANSFORMS
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.detect import detect_changes
from parcs_neo.workflow.reading import read_table
from parcs_neo.workflow.settings import DETECTION_OPTIONS, Settings


def _transformed(matrix: TrialMatrix, name: str | None) -> TrialMatrix:
    if name in (None, "none"):
        return matrix
    if (negative := (matrix.values < 0).any(axis=0)).any():
        raise InputError(
            f"transform= is for counts, but column {matrix.units[negative.argmax()]!r} has values "
            "below 0. Leave it out, or choose other columns with columns=."
        )
    wording, transform = _TRANSFORMS[name]
    return replace(matrix, values=transform(matrix.values), coding=wording + matrix.coding)


def detect_in_table(settings: Settings, columns: Sequence[str] | None) -> ChangePoints:
    """The changes in these columns of the table `settings.trials`."""
    with collect_warnings() as messages:
        matrix = table_to_matrix(
            read_table(settings),
            columns,
            select=settings.select_trials,
            **settings.given("omitted", "trim"),
        )
        if columns is None:
            warn_of_clocks(matrix)
        changes = detect_changes(
            _transformed(matrix, settings.transform),
            rng=settings.seed,
            **settings.given(*DETECTION_OPTIONS),
        )
    return replace(changes, warnings=tuple(messages))


def columns_of(matrix: TrialMatrix) -> list[str]:
    return list(dict.fromkeys(matrix.units))


def describe_series(matrix: TrialMatrix) -> str:
    return f"Columns: {listing(columns_of(matrix), 40)}\nCoding: {matrix.coding}"
