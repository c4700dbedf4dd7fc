import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from parcs_neo import (
    ParcsWarning,
    SessionResult,
    StudyResult,
    TrialMatrix,
    detect_changes,
    detect_unit_changes,
    relate_changes,
)


@pytest.fixture(autouse=True)
def close_figures():
    plt.close("all")
    yield
    plt.close("all")


def _detect(x, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ParcsWarning)
        return detect_changes(x, **{"n_resamples": 99} | options)


def _spikes(counts, trials=None, names=None):
    trials = np.arange(1, len(counts) + 1) if trials is None else np.asarray(trials)
    names = tuple(names or (f"u{n}" for n in range(counts.shape[1])))
    times = 10.0 * np.arange(len(counts))
    windows = np.column_stack([times, times + 2])
    return TrialMatrix(np.sqrt(counts), trials, names, names, "roots", counts, times, windows)


def _session(neural=None, behaviour=None, name="day", unit_changes=None):
    return SessionResult(name, neural, behaviour, unit_changes, pd.DataFrame(), {}, ())


def _stepping(n_trials, row, seed=0, trials=None, names=None, silent=()):
    """Of 8 units, the first two rise and the next falls at `row`. Behaviour follows 2 rows on."""
    rates = np.full((n_trials, 8), 16.0)
    rates[row:, :3] = 80, 45, 2
    counts = np.random.default_rng(seed).poisson(rates)
    counts[list(silent)] = 0
    neural = _spikes(counts, trials, names)
    correct = (np.arange(n_trials)[:, None] >= row + 2) * 1.0
    return neural, TrialMatrix(correct, neural.trials, ("correct",), ("correct",))


@pytest.fixture(scope="session")
def make():
    """Builders of small results."""

    class Make:
        detect, spikes = staticmethod(_detect), staticmethod(_spikes)
        session, stepping = staticmethod(_session), staticmethod(_stepping)

    return Make


@pytest.fixture(scope="session")
def session():
    """Trials 1001 to 1043 without 1006-1008. Neurons change at 1024, behaviour at 1026."""
    trials = np.delete(np.arange(1001, 1044), [5, 6, 7])
    neural, behaviour = _stepping(40, 20, trials=trials, silent=[10])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ParcsWarning)
        by_unit = detect_unit_changes(neural)
    return _session(_detect(neural, max_changes=2), _detect(behaviour), unit_changes=by_unit)


@pytest.fixture(scope="session")
def study():
    """Five sessions of 60 trials, with neural changes at trials 16, 22, 28, 34 and 40."""
    sessions = {}
    for n in range(5):
        neural, behaviour = _stepping(60, 15 + 6 * n, seed=n)
        sides = _detect(neural, n_changes=1), _detect(behaviour, n_changes=1)
        sessions[f"rat{n}"] = _session(*sides, name=f"rat{n}")
    relation = relate_changes(
        [s.neural for s in sessions.values()],
        [s.behaviour for s in sessions.values()],
        names=list(sessions),
    )
    return StudyResult("study", sessions, relation, {}, {}, ())


def _figure(drawn):
    return np.ravel(np.array(drawn, dtype=object))[0].get_figure(root=True)


@pytest.fixture(scope="session")
def lines():
    """The x and y of each line that has this label."""
    return lambda ax, label: [
        (np.asarray(line.get_xdata()).tolist(), np.asarray(line.get_ydata()).tolist())
        for line in ax.lines
        if line.get_label() == label
    ]


@pytest.fixture(scope="session")
def texts():
    """All the words of a figure, without drawing it."""
    return lambda drawn: [text.get_text() for text in _figure(drawn).findobj(Text)]


@pytest.fixture
def tidy(monkeypatch):
    """Draws a figure, and checks that its text is legible, inside it, and apart."""

    def check(drawn, sizes=(7, 10)):
        figure, boxes, draw = _figure(drawn), {}, Text.draw

        def record(text, renderer):
            draw(text, renderer)
            if text.get_visible() and text.get_text().strip():
                boxes[text] = text.get_window_extent(renderer).padded(-0.5)

        with monkeypatch.context() as patch, warnings.catch_warnings():
            warnings.filterwarnings("error", ".*constrained_layout")
            warnings.filterwarnings("ignore", "Glyph")
            patch.setattr(Text, "draw", record)
            figure.draw_without_rendering()
        assert boxes
        for text, box in boxes.items():
            assert sizes[0] <= text.get_fontsize() <= sizes[1], text
            assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
        for (a, box_a), (b, box_b) in itertools.combinations(boxes.items(), 2):
            assert not box_a.overlaps(box_b), (a, b)
        return [text.get_text() for text in boxes]

    return check
