"""Format 1 of result.json, which every later version must read.

Each key is spelt out here, so that renaming a field in the code cannot change the format. The
summaries are for people and other programs; `data` has the exact values that loading needs.
"""

from collections.abc import Mapping
from typing import Any

from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.analysis.changes import ChangePoints, Strongest
from parcs_neo.analysis.relation import Regression, Relation
from parcs_neo.analysis.results import SessionResult, StudyResult
from parcs_neo.storage.names import session_file
from parcs_neo.storage.values import (
    Json,
    pack,
    pack_array,
    pack_table,
    plain,
    unpack,
    unpack_array,
    unpack_table,
)

FORMAT_VERSION = 1
PACKAGE = "parcs_neo"

# The columns that each table is sure to have.
_INTERVAL = ("index", "trial", "first_trial", "last_trial")
_CHANGES = (*_INTERVAL, "p_value", "significant", "rank", "shape", "n_took_part", "flag")
_CANDIDATES = ("index", "trial", "statistic", "p_value", "accepted")
_EFFECT = ("channel", "step", "rate_step", "p_value", "q_value")
_PARTICIPATION = ("trial", *_EFFECT, "share", "took_part")
_UNIT_CHANGES = (*_INTERVAL, *_EFFECT, "shape")
_DROPPED = ("kind", "name", "reason")
_PAIRS = (
    *("session", "animal", "lag", "strongest"),
    *("neural_index", "neural_trial", "neural_first", "neural_last"),
    *("behaviour_index", "behaviour_trial", "behaviour_first", "behaviour_last"),
)
_SESSIONS = ("session", "animal", "n_trials", "n_neural", "n_behaviour", "n_pairs", "note")


def _unless_none(function: Any, value: Any, *arguments: Any) -> Any:
    return None if value is None else function(value, *arguments)


def changes_summary(changes: ChangePoints) -> Json:
    """The changes, the tests, the settings and the warnings, in values that JSON can hold."""
    frame = changes.to_frame()
    return plain(
        {
            "changes": frame[list(dict.fromkeys([*_CHANGES, *frame]))],
            "candidates": changes.candidates,
            "n_trials": len(changes.matrix.trials),
            "n_channels": len(changes.matrix.channels),
            "coding": changes.matrix.coding,
            "bound_reached": changes.bound_reached,
            "silent_trials": changes.silent_trials,
            "settings": changes.settings,
            "warnings": changes.warnings,
        }
    )


def _pack_changes(changes: ChangePoints) -> Json:
    matrix, strongest = changes.matrix, changes.strongest
    return {
        "matrix": {
            "channels": plain(matrix.channels),
            "units": plain(matrix.units),
            "coding": matrix.coding,
            "trials": pack_array(matrix.trials),
            "values": pack_array(matrix.values),
            "counts": pack_array(matrix.counts),
            "times": pack_array(matrix.times),
            "windows": pack_array(matrix.windows),
            "dropped": pack_table(matrix.dropped, _DROPPED),
        },
        "indices": pack_array(changes.indices),
        "p_values": pack_array(changes.p_values),
        "ranks": pack_array(changes.ranks),
        "intervals": pack_array(changes.intervals),
        "shapes": plain(changes.shapes),
        "flags": plain(changes.flags),
        "means": pack_array(changes.means),
        "steps": pack_array(changes.steps),
        "participation": pack_table(changes.participation, _PARTICIPATION),
        "candidates": pack_table(changes.candidates, _CANDIDATES),
        "strongest": strongest
        and {
            "index": int(strongest.index),
            "first": int(strongest.interval[0]),
            "last": int(strongest.interval[1]),
            "p_value": pack(strongest.p_value),
        },
        "silent_trials": pack_array(changes.silent_trials),
        "bound_reached": bool(changes.bound_reached),
        "settings": pack(changes.settings),
        "warnings": plain(changes.warnings),
    }


def _unpack_matrix(data: Json) -> TrialMatrix:
    n_trials, n_channels = len(data["trials"]["values"]), len(data["channels"])
    return TrialMatrix(
        values=unpack_array(data["values"], n_trials, n_channels),
        trials=unpack_array(data["trials"], n_trials),
        channels=tuple(data["channels"]),
        units=tuple(data["units"]),
        coding=data["coding"],
        counts=_unless_none(unpack_array, data["counts"], n_trials, n_channels),
        times=_unless_none(unpack_array, data["times"], n_trials),
        windows=_unless_none(unpack_array, data["windows"], n_trials, 2),
        dropped=unpack_table(data["dropped"], _DROPPED),
    )


def _unpack_changes(data: Json) -> ChangePoints:
    matrix, best = _unpack_matrix(data["matrix"]), data["strongest"]
    (n_trials, n_channels), k = matrix.values.shape, len(data["shapes"])
    changes = ChangePoints(
        matrix=matrix,
        indices=unpack_array(data["indices"], k),
        p_values=unpack_array(data["p_values"], k),
        ranks=unpack_array(data["ranks"], k),
        intervals=unpack_array(data["intervals"], k, 2),
        shapes=tuple(data["shapes"]),
        flags=tuple(data["flags"]),
        means=unpack_array(data["means"], n_trials, n_channels),
        steps=unpack_array(data["steps"], k, n_channels),
        participation=unpack_table(data["participation"], _PARTICIPATION),
        candidates=unpack_table(data["candidates"], _CANDIDATES),
        strongest=best
        and Strongest(
            best["index"],
            int(matrix.trials[best["index"]]),
            (best["first"], best["last"]),
            unpack(best["p_value"]),
        ),
        silent_trials=unpack_array(data["silent_trials"], len(data["silent_trials"]["values"])),
        bound_reached=data["bound_reached"],
        settings=unpack(data["settings"]),
        warnings=tuple(data["warnings"]),
    )
    changes.to_frame()  # Parts that do not fit together fail here, and not later in a figure.
    return changes


def _head(kind: str, result: SessionResult | StudyResult) -> Json:
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "package": PACKAGE,
        "version": result.version,
        "name": result.name,
        "settings": plain(result.settings),
    }


def session_document(session: SessionResult) -> Json:
    return {
        **_head("session", session),
        "inputs": plain(session.inputs),
        "neural": _unless_none(changes_summary, session.neural),
        "behaviour": _unless_none(changes_summary, session.behaviour),
        "warnings": plain(session.warnings),
        "data": {
            "settings": pack(session.settings),
            "dropped": pack_table(session.dropped, _DROPPED),
            "unit_changes": _unless_none(pack_table, session.unit_changes, _UNIT_CHANGES),
            "neural": _unless_none(_pack_changes, session.neural),
            "behaviour": _unless_none(_pack_changes, session.behaviour),
        },
    }


def session_from(document: Json) -> SessionResult:
    data = document["data"]
    return SessionResult(
        name=document["name"],
        neural=_unless_none(_unpack_changes, data["neural"]),
        behaviour=_unless_none(_unpack_changes, data["behaviour"]),
        unit_changes=_unless_none(unpack_table, data["unit_changes"], _UNIT_CHANGES),
        dropped=unpack_table(data["dropped"], _DROPPED),
        settings=dict(unpack(data["settings"])),
        warnings=tuple(document["warnings"]),
        inputs=dict(document["inputs"]),
        version=document["version"],
    )


def _relation_figures(relation: Relation) -> Json:
    def line(fit: Regression) -> Json:
        return {
            "r": fit.r,
            "p_value": fit.p_value,
            "slope": fit.slope,
            "intercept": fit.intercept,
            "n_pairs": fit.n_pairs,
        }

    return {
        "p_value": relation.p_value,
        "lag": relation.lag,
        "lag_interval": relation.lag_interval,
        "pearson_r": relation.pearson_r,
        "pearson_p": relation.pearson_p,
        "all_pairs": _unless_none(line, relation.all_pairs),
        "strongest_pairs": _unless_none(line, relation.strongest_pairs),
        "settings": relation.settings,
        "warnings": relation.warnings,
    }


def _unpack_relation(data: Json) -> Relation:
    def line(fit: Json) -> Regression:
        return Regression(fit["r"], fit["p_value"], fit["slope"], fit["intercept"], fit["n_pairs"])

    figures = unpack(data["figures"])
    return Relation(
        p_value=figures["p_value"],
        lag=figures["lag"],
        lag_interval=figures["lag_interval"],
        all_pairs=_unless_none(line, figures["all_pairs"]),
        strongest_pairs=_unless_none(line, figures["strongest_pairs"]),
        pairs=unpack_table(data["pairs"], _PAIRS),
        sessions=unpack_table(data["sessions"], _SESSIONS),
        settings=figures["settings"],
        warnings=figures["warnings"],
    )


def study_document(study: StudyResult, checksums: dict[str, str], inputs: Json) -> Json:
    """`checksums` is of each session's own file, and `inputs` of the files behind it."""
    relation, summary, data = study.relation, None, None
    if relation is not None:
        figures = _relation_figures(relation)
        summary = plain({**figures, "pairs": relation.pairs})
        data = {
            "figures": pack(figures),
            "pairs": pack_table(relation.pairs, _PAIRS),
            "sessions": pack_table(relation.sessions, _SESSIONS),
        }
    return {
        **_head("study", study),
        "inputs": plain(inputs),
        "relation": summary,
        "sessions": [
            {"name": name, "file": session_file(name).as_posix(), "sha256": checksum}
            for name, checksum in checksums.items()
        ],
        "failures": plain(study.failures),
        "warnings": plain(study.warnings),
        "data": {"settings": pack(study.settings), "relation": data},
    }


def session_checksums(document: Json) -> dict[str, str]:
    """Of a study's sessions, by name. `file` is not read, so it cannot lead out of the folder."""
    return {str(entry["name"]): entry["sha256"] for entry in document["sessions"]}


def study_from(document: Json, sessions: Mapping[str, SessionResult]) -> StudyResult:
    return StudyResult(
        name=document["name"],
        sessions=sessions,
        relation=_unless_none(_unpack_relation, document["data"]["relation"]),
        failures=dict(document["failures"]),
        settings=dict(unpack(document["data"]["settings"])),
        warnings=tuple(document["warnings"]),
        version=document["version"],
    )
