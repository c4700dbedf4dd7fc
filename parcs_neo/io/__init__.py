"""Readers for spikes, counts, trial tables and event logs, and the step between two clocks."""

from parcs_neo.io.describe import FileSummary, describe_file
from parcs_neo.io.events.clocks import Clock, sync_clocks
from parcs_neo.io.events.trials import trials_from_events
from parcs_neo.io.opening import input_files
from parcs_neo.io.pulses import read_pulses
from parcs_neo.io.read import holds_counts, read_counts, read_events, read_spikes, read_trials
from parcs_neo.io.time_units import stated_unit

__all__ = [
    "Clock",
    "FileSummary",
    "describe_file",
    "holds_counts",
    "input_files",
    "read_counts",
    "read_events",
    "read_pulses",
    "read_spikes",
    "read_trials",
    "stated_unit",
    "sync_clocks",
    "trials_from_events",
]
