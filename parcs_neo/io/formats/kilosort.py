"""A Kilosort or Phy folder."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import neo
import numpy as np
import pandas as pd

from parcs_neo._errors import input_error
from parcs_neo.io.formats.npy import load_array
from parcs_neo.io.source import Source, reading
from parcs_neo.io.text.encoding import read_text
from parcs_neo.io.times import sampling_rate
from parcs_neo.io.trains import group_times, spike_trains
from parcs_neo.io.units import report_left_out, selected

_IDS = ("spike_clusters.npy", "spike_templates.npy")
# Later tables override earlier ones, so that labels given in Phy outrank the sorter's.
_TABLES = ("cluster_KSLabel.tsv", "cluster_info.tsv", "cluster_groups.csv", "cluster_group.tsv")


def _folder(source: Source) -> Path:
    return source.path if source.path.is_dir() else source.path.parent


def _member(source: Source, file: Path) -> Source:
    given = Path(source.name)
    return replace(source, name=str((given if source.path.is_dir() else given.parent) / file.name))


def recognises(source: Source, head: bytes) -> bool:
    folder = _folder(source)
    if source.path.is_dir():
        return any((folder / name).is_file() for name in ("spike_times.npy", *_IDS))
    named = source.path.name in ("spike_times.npy", "params.py", *_IDS)
    return named and any((folder / name).is_file() for name in _IDS)


def files(source: Source) -> list[Path]:
    folder = _folder(source)
    ids = [name for name in _IDS if (folder / name).is_file()][:1]
    paths = [folder / name for name in ("spike_times.npy", *ids, *_TABLES, "params.py")]
    return [path for path in paths if path.is_file()]


def _vector(source: Source, names: tuple[str, ...]) -> np.ndarray:
    file = next((path for path in files(source) if path.name in names), None)
    if file is None:
        raise source.error(
            "{source} has no {names}. Give the sorter's whole folder.", names=" or ".join(names)
        )
    name = _member(source, file)
    values = np.asarray(load_array(file, name))
    if values.size not in values.shape:
        raise input_error(
            "{name} has the shape {shape!r}, not one value for each spike.",
            name=name,
            shape=values.shape,
        )
    values = values.reshape(-1)
    if values.dtype.kind == "f" and not (np.isfinite(values) & (values == values.round())).all():
        raise input_error(
            "{name} holds fractions, where Kilosort writes whole numbers. Give the sorter's own "
            "folder, or a table of unit and time.",
            name=name,
        )
    if file.name == _IDS[1]:
        source.warn(
            "uncurated_units",
            "{source} has no {file}, so the units are the sorter's templates, without any merges "
            "or splits made in Phy.",
            file=_IDS[0],
        )
    # A spike just before the first sample wraps round to 2**64 in an unsigned array.
    return values.view(np.int64) if values.dtype == np.uint64 else values


def _rate(source: Source) -> float:
    file = _folder(source) / "params.py"
    if not file.is_file():
        return sampling_rate(source, None, "it has no params.py to give the sampling rate")
    number = r"[0-9][0-9_]*\.?[0-9]*(?:[eE][-+]?[0-9]+)?"
    pattern = rf"^sample_rate *= *(?:np\.float\d+\()?({number})\)? *(?:#.*)?$"
    found = re.findall(pattern, read_text(_member(source, file)), flags=re.M)
    stated = float(found[-1].replace("_", "")) if found else None
    return sampling_rate(source, stated, "its params.py has no plain number as sample_rate")


def _cluster_columns(source: Source) -> dict[str, dict[int, str]]:
    """Each column of the tables of clusters, by cluster id."""
    columns: dict[str, dict[int, str]] = {}
    for file in files(source):
        if file.name not in _TABLES:
            continue
        name = _member(source, file)
        lines = [line for line in read_text(name).split("\n") if line.strip()]
        if not lines:
            raise input_error(
                "{name} is empty, so the labels are unknown. Restore or remove it.", name=name
            )
        with reading(name, "a table of clusters"):
            header, *rows = csv.reader(lines, delimiter="\t" if "\t" in lines[0] else ",")
            ids = [int(row[0]) for row in rows]
        for index, column in enumerate(map(str.strip, header[1:]), 1):
            cells = ["".join(row[index : index + 1]).strip() for row in rows]
            columns[column] = dict(zip(ids, cells, strict=True))
            if column.lower() == "group" or (index == 1 and file.name != "cluster_info.tsv"):
                columns["label"] = columns[column]
    return columns


def read_spikes(source: Source) -> list[neo.SpikeTrain]:
    times, ids = _vector(source, ("spike_times.npy",)), _vector(source, _IDS)
    if times.size != ids.size:
        raise source.error(
            "{source} has {n_times:,} spike times but {n_ids:,} cluster ids. The files come from "
            "different runs, or one is truncated: copy the folder again.",
            n_times=times.size,
            n_ids=ids.size,
        )
    rate, columns = _rate(source), _cluster_columns(source)
    clusters = group_times(ids, times, source)
    del times, ids

    table = pd.DataFrame(
        {name: [cells.get(n) for n in clusters] for name, cells in columns.items()}
    )
    labels = [columns.get("label", {}).get(n, "").lower() or "unsorted" for n in clusters]
    table["label"], table["unit"] = labels, [str(n) for n in clusters]
    keep = selected(source, len(table), table, table.__getitem__)
    report_left_out(source, list(table["unit"][~keep]), len(table), "not selected")
    if not {"label", "group", "unit"} & {str(name).lower() for name in source.select or {}}:
        noise = keep & (table["label"] == "noise").to_numpy()
        report_left_out(source, list(table["unit"][noise]), len(table), "labelled noise")
        keep &= ~noise
        if noise.any() and not keep.any():
            raise source.error("Every cluster of {source} is labelled noise. Check its curation.")

    units = {
        str(n): np.divide(samples, rate, out=samples)
        for (n, samples), kept in zip(clusters.items(), keep, strict=True)
        if kept
    }
    annotations = {str(n): {"label": label} for n, label in zip(clusters, labels, strict=True)}
    return spike_trains(units, source, annotations)
