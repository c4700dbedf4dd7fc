"""NIX and the formats of recording systems, through Neo's own readers."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import neo
import numpy as np
import pandas as pd

from parcs_neo._labels import text_of
from parcs_neo._notices import phrase
from parcs_neo.io.events.log import as_event
from parcs_neo.io.seconds import flat_seconds
from parcs_neo.io.source import Source, missing_extra, reading
from parcs_neo.io.trains import given_name, spike_trains, unit_ids
from parcs_neo.io.units import keep_selected

# Named one by one, because others among Neo's readers unpickle, evaluate or download code.
_FILE_READERS = {
    ".nix": "NixIO",
    ".h5": "NixIO",
    ".plx": "PlexonIO",
    ".nex": "NeuroExplorerIO",
    ".nev": "BlackrockIO",
    ".smr": "Spike2IO",
    ".set": "AxonaIO",
    ".f32": "BrainwareF32IO",
    ".src": "BrainwareSrcIO",
    ".mat": "NeoMatlabIO",
}
_FOLDER_READERS = {
    ".ntt": "NeuralynxIO",
    ".nst": "NeuralynxIO",
    ".nse": "NeuralynxIO",
    ".tsq": "TdtIO",
    ".spikes": "OpenEphysIO",
    ".mpx": "AlphaOmegaIO",
}


def _reader_name(source: Source) -> str | None:
    if not source.path.is_dir():
        return _FILE_READERS.get(source.path.suffix.lower())
    suffixes = {file.suffix.lower() for file in source.path.iterdir()}
    return next((name for suffix, name in _FOLDER_READERS.items() if suffix in suffixes), None)


def recognises(source: Source, head: bytes) -> bool:
    return _reader_name(source) is not None and source.path.suffix.lower() != ".mat"


def files(source: Source) -> list[Path]:
    if not source.path.is_dir():
        return [source.path]
    suffixes = {*_FOLDER_READERS, ".nev", ".tev", ".tbk", ".events"}
    return sorted(file for file in source.path.iterdir() if file.suffix.lower() in suffixes)


def _segments(source: Source, kind: str) -> list[list[Any]]:
    """The spike trains or the events of each segment. Signals stay on disk where Neo can."""
    name = _reader_name(source)
    if name is None:
        raise source.error(
            "{source} is not among the formats read through Neo: {files} files, or a folder of "
            "{folders} files. Load it with Neo in Python.",
            files=_FILE_READERS,
            folders=_FOLDER_READERS,
        )
    if name == "NixIO" and find_spec("nixio") is None:
        raise missing_extra(source, "nix")
    with reading(source, f"a file for Neo's {name}"):
        options = {"mode": "ro"} if name == "NixIO" else {}
        reader = getattr(neo.io, name)(str(source.path), **options)
        try:
            lazy = bool(reader.support_lazy)
            blocks = reader.read(lazy=lazy)
            parts = [getattr(segment, kind) for block in blocks for segment in block.segments]
            return [[item.load() if lazy else item for item in part] for part in parts if len(part)]
        finally:
            if hasattr(reader, "close"):
                reader.close()


def read_spikes(source: Source) -> list[neo.SpikeTrain]:
    parts: dict[str, list[neo.SpikeTrain]] = {}
    for trains in _segments(source, "spiketrains"):
        names = unit_ids([given_name(train) or str(n) for n, train in enumerate(trains, 1)], source)
        for name, train in zip(names, trains, strict=True):
            parts.setdefault(name, []).append(train)
    units, observed = {}, {}
    for name, trains in parts.items():
        what = phrase("The times of unit {name} in {source}", name=name, source=source)
        spans = np.array(sorted(tuple(flat_seconds([t.t_start, t.t_stop], what)) for t in trains))
        if (spans[1:, 0] < spans[:-1, 1] - 1e-9).any():
            raise source.error(
                "The segments of {source} overlap in time, so they are not on one clock. If each "
                "is a trial, load the Block with Neo and pass it to bin_trials."
            )
        units[name], observed[name] = flat_seconds(trains, what), spans
    table = pd.DataFrame(
        {key: value for key, value in trains[0].annotations.items() if np.isscalar(value)}
        | {"unit": name}
        for name, trains in parts.items()
    )
    return spike_trains(keep_selected(source, units, table), source, observed=observed)


def read_events(source: Source) -> neo.Event:
    times: list[float] = []
    labels: list[str] = []
    for events in _segments(source, "events"):
        part = flat_seconds(events, phrase("The events of {source}", source=source))
        if times and part.size and part.min() <= max(times):
            raise source.error(
                "The segments of {source} overlap in time, so their events are not on one clock. "
                "Load the Block with Neo in Python."
            )
        times.extend(part)
        for event in events:
            own = event.labels if len(event.labels) else [""] * len(event)
            labels.extend(text_of(label) or event.name or "event" for label in own)
    return as_event(np.array(times), labels, source)
