"""Every setting of one session. Each field is a flag of the command line and a key of study files.

This module imports nothing heavy, so that `--help` is quick.
"""

# ruff: noqa: RUF009 (`_option` makes a field, and no shared default)

from dataclasses import dataclass, field
from typing import Any, Literal

Words = tuple[str, ...]
#: The values to keep in each column.
Choices = dict[str, Words]
TimeUnit = Literal["s", "ms", "us", "min", "samples"]

FILES = "Files"
TRIALS = "Trials and counts"
DETECTION = "Detection"
READING = "Reading files"
EVENTS = "Trials from an event log"
CLOCKS = "Two clocks"
GROUPS = (FILES, TRIALS, DETECTION, READING, EVENTS, CLOCKS)

PATHS = ("spikes", "trials", "sync_rig", "sync_recording")
#: The settings that `detect_changes` takes under the same names.
DETECTION_OPTIONS = (
    *("method", "alpha", "max_changes", "n_changes", "min_length", "trend"),
    *("n_resamples", "block_size", "gamma"),
)


def _option(group: str, help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"group": group, "help": help})


@dataclass(frozen=True)
class Settings:
    """None means that a setting was not given, and leaves the default to the code that uses it."""

    spikes: str | None = _option(FILES, "Spike times, a sorter's folder, or a table of counts.")
    trials: str | None = _option(FILES, "A table with one row a trial, or a rig's event log.")
    simulated: bool = _option(FILES, "Mark the results as those of simulated data.", False)

    align: str | None = _option(TRIALS, "The column of times at which counting starts.")
    window: tuple[float, float] | None = _option(
        TRIALS, "Start and end of the counting, in seconds from --align, as in -0.5 2."
    )
    stop: str | None = _option(
        TRIALS, "A column of end times, for rates from --align to there. --window moves both."
    )
    relative_to: str | None = _option(
        TRIALS, "The column of times from which --align and --stop are measured."
    )
    behaviour: Words | None = _option(TRIALS, "The column of behaviour, or several.")
    omitted: Literal["drop", "category", "zero"] | None = _option(
        TRIALS, "What becomes of trials with no response. Default: drop."
    )
    select_trials: Choices | None = _option(TRIALS, "Keep some trials, as in rule=left.")
    select_units: Choices | None = _option(TRIALS, "Keep some units, as in label=good,mua.")
    trim: tuple[int, int] | None = _option(TRIALS, "How many first and last trials to leave out.")
    min_rate: float | None = _option(TRIALS, "Leave out units under this many spikes a second.")
    bin_size: float | None = _option(TRIALS, "Split the window into bins of this many seconds.")
    transform: Literal["sqrt", "anscombe", "none"] | None = _option(
        TRIALS, "Applied to counts. Default: sqrt in analyse, none in detect."
    )

    method: Literal["calibrated", "paper", "cusum"] | None = _option(
        DETECTION, "Default: calibrated. The p-values of paper are too small."
    )
    alpha: float | None = _option(DETECTION, "The level of significance. Default: 0.05.")
    max_changes: int | None = _option(DETECTION, "Look for at most this many changes.")
    n_changes: int | None = _option(DETECTION, "Report exactly this many, significant or not.")
    min_length: int | None = _option(DETECTION, "The fewest trials between changes.")
    trend: Literal["linear"] | None = _option(DETECTION, "Look for steps on top of a trend.")
    by_unit: bool = _option(DETECTION, "Also look for changes in each unit alone.", False)
    n_resamples: int | None = _option(DETECTION, "The number of resamples in each test.")
    block_size: int | None = _option(DETECTION, "Trials permuted together, for paper and cusum.")
    gamma: float | None = _option(DETECTION, "The weight of the cusum locator, from 0 to 0.5.")
    seed: int = _option(DETECTION, "The seed of the resampling. Default: 0.", 0)

    time_unit: TimeUnit | None = _option(READING, "Of the times in files that state no unit.")
    spike_time_unit: TimeUnit | None = _option(READING, "The same, for the recording alone.")
    trial_time_unit: TimeUnit | None = _option(READING, "The same, for the rig alone.")
    sampling_rate: float | None = _option(READING, "In Hz, for times in samples.")
    spike_format: str | None = _option(
        READING, "table, counts, kilosort, neuroscope, nwb, neo, matlab, excel or npy."
    )
    trial_format: str | None = _option(
        READING, "table, excel, matlab, npy, nwb, neo, bids, bpod, medpc or pycontrol."
    )
    spike_variable: str | None = _option(READING, "The MATLAB variable or the sheet of spikes.")
    trial_variable: str | None = _option(READING, "The variable, sheet or NWB table of trials.")
    spike_columns: Words | None = _option(READING, "Names for all columns, as in time unit.")
    trial_columns: Words | None = _option(READING, "Names for all columns of the trial table.")

    event_start: Words | None = _option(EVENTS, "The events that begin a trial.")
    event_stop: Words | None = _option(EVENTS, "The events that end one.")
    event_max_duration: float | None = _option(EVENTS, "The longest trial, in seconds.")
    event_choice: Words | None = _option(EVENTS, "Events that give the columns choice and latency.")
    event_outcome: Words | None = _option(EVENTS, "Events that give the column outcome.")
    event_count: Words | None = _option(EVENTS, "Events to count, in columns named n_LABEL.")
    subject: str | None = _option(EVENTS, "Whose box to read, in a MED-PC file.")
    arrays: Words | None = _option(EVENTS, "MED-PC's arrays of times, as in J M=left N=right.")

    offset: float | None = _option(CLOCKS, "The recording's time, in seconds, at the rig's zero.")
    sync_rig: str | None = _option(CLOCKS, "A file of sync pulses on the rig's clock.")
    sync_recording: str | None = _option(CLOCKS, "The same pulses on the recording's clock.")
    sync_label: str | None = _option(CLOCKS, "The pulses' label, in an event log.")
    sync_tolerance: float | None = _option(
        CLOCKS, "The largest mismatch of a pulse, in seconds. Default: 0.005."
    )

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these settings that differ from their defaults."""
        values = {name: getattr(self, name) for name in names}
        return {name: value for name, value in values.items() if value != getattr(Settings, name)}
