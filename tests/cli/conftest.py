import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from parcs_neo.cli import main
from parcs_neo.report import outputs

# Loaded before any patch, which it would otherwise keep.
from parcs_neo.workflow import study  # noqa: F401


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty folder, and draws figures only if asked."""
    monkeypatch.chdir(tmp_path)
    write = outputs.write_outputs

    def run(command, figures=False):
        with monkeypatch.context() as patch:
            patch.setattr(outputs, "write_outputs", lambda *args: write(*args, figures=figures))
            status = main(shlex.split(command))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def analyse(cli):
    """Runs `analyse`, which must succeed, and gives what it printed and wrote."""

    def run(arguments):
        done = cli(f"analyse {arguments} -o out")
        assert done.status == 0, done.err
        done.result = json.loads(Path("out/result.json").read_text(encoding="utf-8"))
        for side in ("neural", "behaviour"):
            changes = done.result[side] and [c["trial"] for c in done.result[side]["changes"]]
            setattr(done, side, changes)
        if done.neural is not None:
            done.counts = pd.read_csv("out/counts.csv", index_col="trial")
        return done

    return run


@pytest.fixture
def session(cli):
    """30 trials, 10 s apart. Units fire within 1 s of each cue: more from trial 13, and the
    animal is right from trial 16."""
    rng, numbers = np.random.default_rng(0), np.arange(1, 31)
    cues = 10.0 * numbers + 0.25
    counts = 1 + rng.poisson(np.where(numbers >= 13, 40, 4)[:, None], (30, 3))
    spikes = pd.DataFrame(
        [
            (unit, round(cue + delay, 3))
            for cue, row in zip(cues, counts, strict=True)
            for unit, count in enumerate(row, 1)
            for delay in np.linspace(0.1, 0.9, count)
        ],
        columns=["unit", "time"],
    )
    trials = pd.DataFrame({"trial": numbers, "cue": cues, "correct": (numbers >= 16).astype(int)})
    trials["rule"] = np.where(numbers > 25, "right", "left")
    spikes.to_csv("spikes.csv", index=False)
    trials.to_csv("trials.csv", index=False)
    return SimpleNamespace(spikes=spikes, trials=trials, counts=counts)
