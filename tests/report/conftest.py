import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from parcs_neo import StudyResult, analyse_session, relate_changes
from parcs_neo.report.outputs import write_outputs

HOSTILE = '"><b>=1+1 $x_$ {{7*7}} ../a<script>alert(1)</script>'


def analyse(place=20, name="session", edit=lambda counts: None, **options):
    """Simulated counts of 8 units, 4 of which step with the behaviour at the row `place`."""
    after = np.arange(40) >= place
    rates = np.where(after[:, None] & (np.arange(8) < 4), 40, 10)
    counts = np.random.default_rng(place).poisson(rates)
    edit(counts)
    counts = pd.DataFrame(counts, pd.RangeIndex(1, 41, name="trial"), [HOSTILE, *"abcdefg"])
    trials = pd.DataFrame({"trial": counts.index, "correct": after.astype(int)})
    options = {"behaviour": "correct", "n_resamples": 99} | options
    with warnings.catch_warnings(action="ignore"):
        return analyse_session(counts, trials, name=name, **options)


def as_study(sessions, failures=None, **options):
    with warnings.catch_warnings(action="ignore"):
        relation = relate_changes(
            [s.neural for s in sessions.values()],
            [s.behaviour for s in sessions.values()],
            names=list(sessions),
            **options,
        )
    return StudyResult(HOSTILE, sessions, relation, failures or {}, {"seed": 0}, ())


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session", name="analyse")
def analyse_fixture():
    return analyse


@pytest.fixture(scope="session", name="as_study")
def as_study_fixture():
    return as_study


@pytest.fixture(scope="session")
def session():
    result = analyse(name=HOSTILE, trim=(1, 0), by_unit=True)
    return replace(
        result,
        settings=result.settings | {"simulated": True},
        warnings=(HOSTILE, "x" * 300),
        inputs={HOSTILE: "0" * 64},
    )


@pytest.fixture(scope="session")
def study(session):
    sessions = {f"day{place}": analyse(place, f"day{place}") for place in (8, 14, 26, 32)}
    return as_study(sessions | {HOSTILE: session}, {"w" * 200: HOSTILE})


@pytest.fixture(scope="session")
def folders(session, study, tmp_path_factory):
    """All the files of the session and of the study."""
    root = tmp_path_factory.mktemp("outputs")
    write_outputs(session, root / "session")
    write_outputs(study, root / "study")
    return {"session": root / "session", "study": root / "study"}
