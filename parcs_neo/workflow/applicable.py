"""Settings that cannot apply are errors: ignored, they would let a mistake pass as a result."""

import sys
from dataclasses import replace
from typing import Any

from parcs_neo._errors import InputError
from parcs_neo.analysis.options import check_options
from parcs_neo.io import stated_unit
from parcs_neo.io.formats.registry import FORMATS
from parcs_neo.io.read import table_of
from parcs_neo.io.source import source_of
from parcs_neo.workflow.settings import DETECTION_OPTIONS, Settings

_EVENTS = ("event_stop", "event_max_duration", "event_choice", "event_outcome", "event_count")
_CLOCKS = ("offset", "sync_rig", "sync_recording")
_SPIKES = ("spike_format", "spike_variable", "spike_columns", "spike_time_unit", "select_units")
_TRIALS = ("trial_format", "trial_variable", "trial_columns", "trial_time_unit", "event_start")
_NEEDS = {
    "spikes": (
        *_SPIKES,
        *_CLOCKS,
        "window",
        "stop",
        "min_rate",
        "bin_size",
        "transform",
        "by_unit",
    ),
    "behaviour": ("omitted",),
    "event_start": (*_EVENTS, "subject", "arrays"),
    "sync_rig": ("sync_recording", "sync_label", "sync_tolerance"),
    "sync_recording": ("sync_rig",),
}
_CONFLICTS = (("offset", "sync_rig"), ("trial_variable", "event_start"))

#: The formats that fix their own time unit.
OWN_UNIT = {
    **dict.fromkeys(["kilosort", "neuroscope"], "samples"),
    **dict.fromkeys(["nwb", "neo", "bids", "bpod", "pycontrol"], "s"),
}


def _refuse(settings: Settings, names: tuple[str, ...], reason: str) -> None:
    for name in settings.given(*names):
        raise InputError(f"{name}= does not apply, because {reason}. Leave it out.")


def check_combination(settings: Settings) -> None:
    """What can be told without opening a file."""
    if not (settings.spikes or settings.trials):
        raise InputError(
            "There is nothing to analyse. Give spikes and trials, or trials= for behaviour alone."
        )
    for needed, names in _NEEDS.items():
        for name in () if settings.given(needed) else settings.given(*names):
            raise InputError(f"{name}= applies only together with {needed}=. Give both or neither.")
    for one, other in _CONFLICTS:
        if len(settings.given(one, other)) == 2:
            raise InputError(f"{one}= and {other}= exclude each other. Keep one.")
    if not (settings.spikes or settings.behaviour):
        raise InputError("Without spikes, name the column to analyse with behaviour=.")
    options: dict[str, Any] = dict.fromkeys(DETECTION_OPTIONS)
    options |= {"method": "calibrated", "alpha": 0.05} | settings.given(*options)
    # What the number of trials forbids can only be told later.
    check_options(sys.maxsize, **options)
    if settings.spike_time_unit and settings.trial_time_unit:
        _refuse(settings, ("time_unit",), "each file has been given its own unit")


def _has_header_in_samples(settings: Settings) -> bool:
    """Whether either file's header says "samples", or might."""
    for role, path in ("spike", settings.spikes), ("trial", settings.trials):
        options = {name: getattr(settings, f"{role}_{name}") for name in ("variable", "columns")}
        try:
            source = replace(source_of(path or "", "any", **options), rows=50)
            if any(stated_unit(name) == "samples" for name in table_of(source, None)):
                return True
        except InputError:
            continue
    return False


def check_formats(settings: Settings, spikes: str | None, trials: str | None) -> None:
    """What depends on the formats of the two files. That of a table of counts is "counts"."""
    if trials is None:
        _refuse(settings, (*_TRIALS, "select_trials", *_CLOCKS), "there is no file of trials")
    if spikes == "counts":
        _refuse(settings, () if settings.sync_rig else ("spike_time_unit",), "counts have no times")
        if settings.align is None:
            _refuse(settings, _CLOCKS, "counts have no times")
    if settings.sync_rig:
        # The files of pulses may need any unit and rate.
        return
    for name, format in ("spike_time_unit", spikes), ("trial_time_unit", trials):
        if format in OWN_UNIT and getattr(settings, name) != OWN_UNIT[format]:
            _refuse(settings, (name,), f"a {FORMATS[format].title} fixes its own time unit")
    present = [format for format in (spikes, trials) if format not in (None, "counts")]
    own = [OWN_UNIT.get(str(format)) for format in present]
    if None not in own and settings.time_unit not in own:
        _refuse(settings, ("time_unit",), "these files fix their own time unit")
    units = [*own, settings.time_unit, settings.spike_time_unit, settings.trial_time_unit]
    if settings.sampling_rate and "samples" not in units and not _has_header_in_samples(settings):
        raise InputError(
            "sampling_rate= does not apply, because no times are said to be in samples. Say which "
            "are, as in spike_time_unit='samples', or leave it out."
        )
