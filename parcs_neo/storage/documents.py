"""Format 2 of result.json, which every later version must read.

Each key is spelt out here, so that renaming a field in the code cannot change the format. The
summaries are for people and other programs; `data` has the exact values that loading needs.
A new field is one line in its table, as in ``"evidence": added(_array("T"), None)``.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from parcs_neo._labels import jsonable
from parcs_neo._notices import File, Notice, Option, Part, as_notice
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
    unpack,
    unpack_array,
    unpack_table,
)

FORMAT_VERSION = 2
PACKAGE = "parcs_neo"


class Form(NamedTuple):
    """How a field is stored. `axes` has a letter for each, and like letters have like lengths."""

    pack: Callable[[Any], Any]
    unpack: Callable[[Any], Any]
    axes: str = ""
    optional: bool = False
    default: Any = ...
    #: The attribute's name, where it is not the key.
    field: str = ""


def added(form: Form, default: Any) -> Form:
    """A field that older files lack, and the value that they get."""
    return form._replace(default=default, optional=form.optional or default is None)


def _pack_fields(item: Any, forms: Mapping[str, Form]) -> Json:
    values = {key: getattr(item, form.field or key) for key, form in forms.items()}
    return {key: None if it is None else forms[key].pack(it) for key, it in values.items()}


def _unpack_fields(data: Json, forms: Mapping[str, Form], sizes: dict[str, int]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, form in forms.items():
        if key not in data and form.default is not ...:
            value = form.default
        elif data[key] is None and form.optional:
            value = None
        else:
            value = form.unpack(data[key])
            shape = np.shape(value) if form.axes else ()
            if shape != tuple(map(sizes.setdefault, form.axes, shape)) or len(shape) < len(
                form.axes
            ):
                raise ValueError(f"{key} has the shape {list(shape)}, which does not fit the rest")
        fields[form.field or key] = value
    return fields


def _pack_part(part: Part) -> Any:
    if isinstance(part, Option):
        value = [] if part.value is ... else [pack(part.value)]
        return {"option": part.name, "value": value, "python": part.python}
    return {"file": part.path} if isinstance(part, File) else part


def _unpack_part(part: Any) -> Part:
    match part:
        case {"option": name, "value": value, "python": python}:
            return Option(name, unpack(value[0]) if value else ..., python)
        case {"file": path}:
            return File(path)
    return str(part)


def pack_notices(warnings: Iterable[str]) -> list[Json]:
    return [
        {
            "kind": n.kind,
            "side": n.side,
            "figures": pack(n.figures),
            "parts": [*map(_pack_part, n.parts)],
        }
        for n in map(as_notice, warnings)
    ]


def _unpack_notices(stored: list[Json]) -> tuple[Notice, ...]:
    return tuple(
        Notice(map(_unpack_part, n["parts"]), n["kind"], n["side"], unpack(n["figures"]))
        for n in stored
    )


def _warnings(result: Any) -> Json:
    kinds = [as_notice(said).kind for said in result.warnings]
    return {"warnings": list(result.warnings), "warning_kinds": kinds}


def _array(axes: str, optional: bool = False) -> Form:
    return Form(pack_array, unpack_array, axes, optional)


def _table(*columns: str, optional: bool = False) -> Form:
    """A table that is sure to have these columns."""
    packing, unpacking = (partial(way, columns=columns) for way in (pack_table, unpack_table))
    return Form(packing, unpacking, optional=optional)


def _texts(axis: str) -> Form:
    return Form(jsonable, tuple, axis)


_VALUE = Form(pack, unpack)
_SETTINGS = Form(pack, lambda stored: dict(unpack(stored)))
_NOTICES = Form(pack_notices, _unpack_notices, field="warnings")
_INTERVAL = ("index", "trial", "first_trial", "last_trial")
_EFFECT = ("channel", "step", "rate_step", "p_value", "q_value")
_SUMMARY = (*_INTERVAL, "p_value", "significant", "rank", "shape", "n_took_part", "flag")

# T trials, N channels and k changes.
_MATRIX = {
    "channels": _texts("N"),
    "units": _texts("N"),
    "coding": _VALUE,
    "trials": _array("T"),
    "values": _array("TN"),
    "counts": _array("TN", optional=True),
    "times": _array("T", optional=True),
    "windows": _array("T2", optional=True),
    "dropped": _table("kind", "name", "reason"),
}
_CHANGES = {
    "indices": _array("k"),
    "p_values": _array("k"),
    "ranks": _array("k"),
    "intervals": _array("k2"),
    "shapes": _texts("k"),
    "flags": _texts("k"),
    "means": _array("TN"),
    "steps": _array("kN"),
    "participation": _table("trial", *_EFFECT, "share", "took_part"),
    "candidates": _table("index", "trial", "statistic", "p_value", "accepted"),
    "strongest": Form(
        lambda s: (
            jsonable(
                {"index": s.index, "trial": s.trial, "first": s.interval[0], "last": s.interval[1]}
            )
            | {"p_value": pack(s.p_value)}
        ),
        lambda s: Strongest(s["index"], s["trial"], (s["first"], s["last"]), unpack(s["p_value"])),
        optional=True,
    ),
    "silent_trials": _array("s"),
    "bound_reached": _VALUE,
    "settings": _SETTINGS,
    "notices": _NOTICES,
}


def _pack_changes(changes: ChangePoints) -> Json:
    matrix = _pack_fields(changes.matrix, _MATRIX)
    return {"matrix": matrix, **_pack_fields(changes, _CHANGES), **_warnings(changes)}


def _unpack_changes(data: Json) -> ChangePoints:
    sizes = {"2": 2}
    matrix = TrialMatrix(**_unpack_fields(data["matrix"], _MATRIX, sizes))
    changes = ChangePoints(matrix, **_unpack_fields(data, _CHANGES, sizes))
    changes.to_frame()  # Parts that do not fit together fail here, and not later in a figure.
    return changes


_SIDE = Form(_pack_changes, _unpack_changes, optional=True)
_SESSION = {
    "settings": _SETTINGS,
    "notices": _NOTICES,
    "dropped": _MATRIX["dropped"],
    "unit_changes": _table(*_INTERVAL, *_EFFECT, "shape", optional=True),
    "neural": _SIDE,
    "behaviour": _SIDE,
}
_RELATION = {
    "pairs": _table(
        *("session", "animal", "lag", "strongest"),
        *("neural_index", "neural_trial", "neural_first", "neural_last"),
        *("behaviour_index", "behaviour_trial", "behaviour_first", "behaviour_last"),
    ),
    "sessions": _table(
        "session", "animal", "n_trials", "n_neural", "n_behaviour", "n_pairs", "note"
    ),
    "notices": _NOTICES,
    "lost_to_significance": _VALUE._replace(field="_lost_to_significance"),
}
# These are stored together, as format 1 had them. New fields go in the table above.
_FIGURES = (
    "p_value",
    "lag",
    "lag_interval",
    "pearson_r",
    "pearson_p",
    "all_pairs",
    "strongest_pairs",
    "settings",
    "warnings",
)
_LINE = ("r", "p_value", "slope", "intercept", "n_pairs")


def _figures(relation: Relation) -> Json:
    figures = {key: getattr(relation, key) for key in _FIGURES}
    lines = {key: fit for key, fit in figures.items() if isinstance(fit, Regression)}
    return figures | {key: dict(zip(_LINE, fit, strict=True)) for key, fit in lines.items()}


def _unpack_relation(data: Json) -> Relation:
    figures = unpack(data["figures"])
    fields = {key: figures[key] for key in ("p_value", "lag", "lag_interval", "settings")}
    for key in "all_pairs", "strongest_pairs":
        fields[key] = figures[key] and Regression(*(figures[key][part] for part in _LINE))
    return Relation(**fields, **_unpack_fields(data, _RELATION, {}))


_STUDY = {
    "settings": _SETTINGS,
    "notices": _NOTICES,
    "relation": Form(
        lambda relation: {"figures": pack(_figures(relation)), **_pack_fields(relation, _RELATION)},
        _unpack_relation,
        optional=True,
    ),
}


def changes_summary(changes: ChangePoints) -> Json:
    """The changes, the tests, the settings and the warnings, in values that JSON can hold."""
    frame = changes.to_frame()
    summary = {
        "changes": frame[list(dict.fromkeys([*_SUMMARY, *frame]))],
        "candidates": changes.candidates,
        "n_trials": len(changes.matrix.trials),
        "n_channels": len(changes.matrix.channels),
        "coding": changes.matrix.coding,
        "bound_reached": changes.bound_reached,
        "silent_trials": changes.silent_trials,
        "settings": changes.settings,
    }
    return jsonable(summary | _warnings(changes))


def _document(kind: str, result: Any, forms: Mapping[str, Form], **summary: Any) -> Json:
    head = {"format_version": FORMAT_VERSION, "kind": kind, "package": PACKAGE}
    head |= {"version": result.version, "name": result.name, "settings": result.settings}
    return jsonable(head | summary | _warnings(result)) | {"data": _pack_fields(result, forms)}


def session_document(session: SessionResult) -> Json:
    sides = {"neural": session.neural, "behaviour": session.behaviour}
    summaries = {side: changes and changes_summary(changes) for side, changes in sides.items()}
    return _document("session", session, _SESSION, inputs=session.inputs, **summaries)


def session_from(document: Json) -> SessionResult:
    fields = _unpack_fields(document["data"], _SESSION, {})
    inputs = dict(document["inputs"])
    return SessionResult(document["name"], inputs=inputs, version=document["version"], **fields)


def study_document(study: StudyResult, checksums: dict[str, str], inputs: Json) -> Json:
    """`checksums` is of each session's own file, and `inputs` of the files behind it."""
    summary = {
        "inputs": inputs,
        "relation": study.relation and _figures(study.relation) | {"pairs": study.relation.pairs},
        "sessions": [
            {"name": name, "file": session_file(name).as_posix(), "sha256": checksum}
            for name, checksum in checksums.items()
        ],
        "failures": study.failures,
    }
    return _document("study", study, _STUDY, **summary)


def session_checksums(document: Json) -> dict[str, str]:
    """Of a study's sessions, by name. `file` is not read, so it cannot lead out of the folder."""
    return {str(entry["name"]): entry["sha256"] for entry in document["sessions"]}


def study_from(document: Json, sessions: Mapping[str, SessionResult]) -> StudyResult:
    fields = _unpack_fields(document["data"], _STUDY, {})
    fields |= {"failures": dict(document["failures"]), "version": document["version"]}
    return StudyResult(document["name"], sessions, **fields)
