"""The one way from a session's files to its result."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from parcs_neo._errors import collect_warnings
from parcs_neo._notices import as_notice
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.session import analyse_session
from parcs_neo.workflow.inputs import Inputs, checksums, located, open_inputs, shown
from parcs_neo.workflow.reading import read_clock, read_neural, read_table, table_time_unit
from parcs_neo.workflow.settings import DETECTION_OPTIONS, PATHS, Settings

_PASSED_ON = (
    *("align", "window", "stop", "relative_to", "omitted", "trim"),
    *("min_rate", "bin_size", "transform", "by_unit"),
)


def plain(settings: Settings) -> dict[str, Any]:
    """The settings as a result file holds them."""
    paths = {name: shown(path) for name, path in settings.given(*PATHS).items()}
    return json.loads(json.dumps(asdict(settings) | paths))


def with_short_paths(message: str, settings: Settings, folder: Path | None) -> str:
    """A reader's message, with each file named as it is in the result's settings."""
    full = located(settings, folder)

    def shorten(text: str) -> str:
        for name, path in sorted(settings.given(*PATHS).items(), key=lambda item: -len(item[1])):
            text = text.replace(getattr(full, name), shown(path))
        return text

    said = as_notice(message)
    return as_notice(shorten(said)) if said.kind == "other" else said.with_paths(shorten)


def _analyse(inputs: Inputs, name: str) -> SessionResult:
    settings = inputs.settings
    # The small files first, so that a mistake in them shows before a long read.
    table, clock = read_table(settings), read_clock(inputs)
    options = settings.given(*_PASSED_ON, *DETECTION_OPTIONS)
    if settings.behaviour:
        first, *others = settings.behaviour
        options["behaviour"] = [first, *others] if others else first
    result = analyse_session(
        read_neural(inputs),
        table,
        time_unit=table_time_unit(settings, table),
        clock=clock.to_recording if clock else None,
        select=settings.select_trials,
        name=name,
        rng=settings.seed,
        **options,
    )
    # Here time_unit is that of both files, and no longer that of the table alone.
    own = {"time_unit": settings.time_unit, "clock": asdict(clock) if clock else None}
    return replace(result, settings=result.settings | own)


def analyse_files(
    settings: Settings,
    name: str,
    *,
    folder: Path | None = None,
    sums: dict[str, str] | None = None,
) -> SessionResult:
    """Read and analyse one session. Paths are relative to `folder`; `sums` spares a second hash."""
    # Callers show the result's own warnings, in which the paths are short.
    with collect_warnings(quiet=True):
        inputs = open_inputs(located(settings, folder))
        sums = sums or checksums(inputs)
        with collect_warnings() as messages:
            result = _analyse(inputs, name)
    notes = (with_short_paths(text, settings, folder) for text in [*messages, *result.warnings])
    return replace(
        result,
        settings=plain(settings) | result.settings,
        warnings=tuple(dict.fromkeys(notes)),
        inputs=sums,
    )


def default_name(settings: Settings) -> str:
    """The file's name, or its folder's where the file is called no more than "spikes"."""
    path = Path(settings.spikes or settings.trials or "session")
    generic = path.stem.casefold() in ("spikes", "counts", "trials", "events", "data")
    return (path.parent.name.strip(".") if generic else "") or path.stem.strip(".") or "session"
