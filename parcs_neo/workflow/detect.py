"""The changes in one table's columns, with no spikes and no result folder."""

from collections.abc import Sequence
from dataclasses import replace

from parcs_neo._errors import collect_warnings, input_error
from parcs_neo._options import DETECTION, Options
from parcs_neo.adapters.arrays import warn_of_clocks
from parcs_neo.adapters.behaviour import table_to_matrix
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.adapters.tally import TRANSFORMS
from parcs_neo.analysis.changes import ChangePoints
from parcs_neo.analysis.detect import detect_changes
from parcs_neo.workflow.reading import read_table


def _transformed(matrix: TrialMatrix, name: str) -> TrialMatrix:
    if name == "none":
        return matrix
    if (negative := (matrix.values < 0).any(axis=0)).any():
        raise input_error(
            "`transform` is for counts, but column {name!r} has values below 0. Leave it out, or "
            "choose other columns with `columns`.",
            name=matrix.units[negative.argmax()],
        )
    wording, transform = TRANSFORMS[name]
    return replace(matrix, values=transform(matrix.values), coding=wording + matrix.coding)


def detect_in_table(settings: Options, columns: Sequence[str] | None) -> ChangePoints:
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
            **settings.given(*DETECTION),
        )
    return replace(changes, warnings=tuple(messages))
