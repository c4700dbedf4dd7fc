import numpy as np
import pandas as pd
import pytest

import parcs_neo as pn

CHANGES = {"s1": 8, "s2": 12, "s3": 16, "s4": 20, "s10": 24}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Five sessions of 30 trials, in which counts and behaviour step at the trials in CHANGES."""
    monkeypatch.chdir(tmp_path)
    rng, trials = np.random.default_rng(0), np.arange(1, 31)
    for name, change in CHANGES.items():
        folder = tmp_path / "data" / name
        folder.mkdir(parents=True)
        after = trials >= change
        counts = rng.poisson(np.where(after, 40, 4)[:, None], (30, 3))
        pd.DataFrame(counts, pd.Index(trials, name="trial"), list("abc")).to_csv(
            folder / "counts.csv"
        )
        pd.DataFrame({"trial": trials, "correct": after.astype(int)}).to_csv(
            folder / "trials.csv", index=False
        )
    return {
        "spikes": "data/{name}/counts.csv",
        "trials": "data/{name}/trials.csv",
        "behaviour": "correct",
        "n_resamples": 199,
        "session_figures": False,
    }


@pytest.fixture
def run(monkeypatch):
    """run_study in this process, and without the study's figures, which take most of its time."""
    from parcs_neo.report.outputs import write_outputs

    monkeypatch.setattr(
        "parcs_neo.workflow.study.write_outputs",
        lambda result, folder: write_outputs(result, folder, figures=False),
    )
    return lambda study, output="out", **options: pn.run_study(
        study, output, **({} if "scheduler" in options else {"jobs": 1}) | options
    )


@pytest.fixture
def stored():
    """The bytes of every result file in a study's folder."""
    return lambda folder: {
        file.relative_to(folder): file.read_bytes()
        for pattern in ("result.json", "sessions/*/result.json")
        for file in folder.glob(pattern)
    }
