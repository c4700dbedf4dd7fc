from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from parcs_neo import (
    InputError,
    TrialMatrix,
    analyse_session,
    plot_session,
    read_spikes,
    read_trials,
)


def test_changes_lie_at_the_users_trial_numbers_in_every_panel(session, lines, tidy):
    heat, behaviour, track, *units, _ = axes = plot_session(session)
    for ax in heat, behaviour, *units:
        assert lines(ax, "Neural change")[0][0] == [1024, 1024]
        assert lines(ax, "Behavioural change")[0][0] == [1026, 1026]
        assert ax.get_xlim() == (1000.5, 1043.5)
    assert lines(track, "Neurons: change")[0][0] == [1024]
    interval = session.behaviour.matrix.trials[session.behaviour.intervals[0]]
    assert lines(track, "Behaviour: interval")[0][0] == interval.tolist()
    assert lines(heat, "Silent trial")[0][0] == [1014]
    assert [x for xs, _ in lines(track, "Single units: change") for x in xs] == [1024] * 3
    assert {"1020", "√count", "z-score", "Silent trial", "Trial not analysed"} <= set(tidy(axes))
    assert heat.figure.get_figwidth() * 25.4 == pytest.approx(180)


def test_the_heat_map_is_sorted_z_scores_with_dropped_trials_masked(session):
    image = plot_session(session)[0].images[0]
    cells, values = image.get_array(), session.neural.matrix.values
    assert image.get_extent()[:2] == [1000.5, 1043.5]
    assert np.flatnonzero(cells.mask.all(axis=0)).tolist() == [5, 6, 7]
    fair = np.delete(values, 10, axis=0)
    z = (values - fair.mean(axis=0)) / fair.std(axis=0)
    np.testing.assert_allclose(cells[0].compressed(), z[:, 0])
    np.testing.assert_allclose(cells[-1].compressed(), z[:, 2])


def test_the_fitted_level_jumps_at_the_change(session, lines):
    x, y = np.array(lines(plot_session(session)[1], "Fitted mean")[0])
    np.testing.assert_allclose(y[x == 1026], [0, 1], atol=1e-9)
    np.testing.assert_allclose(y[x != 1026], x[x != 1026] > 1026, atol=1e-9)


def test_units_that_took_part_come_first_and_the_others_say_so(session):
    titles = [ax.get_title("left") for ax in plot_session(session, n_units=4)[3:-1]]
    assert titles[0].startswith("Units that change most\n")
    assert {title.split("\n")[-1] for title in titles[:3]} == {"u0", "u1", "u2"}
    assert titles[3].endswith("(n.s.)")


def test_a_unit_that_changes_alone_gets_a_panel(session, lines):
    row = {"channel": "u7", "index": 30, "first_trial": 1033, "last_trial": 1036}
    table = pd.DataFrame([row | {"shape": "step", "q_value": 0.01}])
    last = plot_session(replace(session, unit_changes=table), n_units=3)[-2]
    assert last.get_title("left") == "u7 (n.s.)"
    assert lines(last, "Change found unit by unit")[0][0] == [1034]


def test_changes_that_are_not_significant_are_open_dotted_and_explained(make, tidy):
    noise = make.spikes(np.random.default_rng(1).poisson(9, (13, 5)))
    changes = make.detect(noise, n_changes=1)
    assert not changes.significant.any()
    axes = plot_session(changes, n_units=2)
    (mark,) = [line for line in axes[1].lines if line.get_label() == "Neurons: change"]
    assert mark.get_markerfacecolor() == "white"
    drawn = "\n".join(tidy(axes))
    for words in "Dotted: not significant", "Open: not", "Too small to show":
        assert words in drawn


def test_without_a_change_nothing_is_sorted_or_marked(make, lines, tidy):
    noise = make.spikes(np.random.default_rng(1).poisson(9, (13, 3)), np.arange(13))
    axes = plot_session(make.session(make.detect(noise)))
    assert [label.get_text() for label in axes[0].get_yticklabels()] == ["u0", "u1", "u2"]
    assert not lines(axes[0], "Neural change")
    assert any(text.startswith("None significant") for text in tidy(axes))


def test_a_constant_series_is_drawn_as_having_no_change(make, tidy):
    assert "No change" in tidy(plot_session(make.detect(make.spikes(np.zeros((20, 1), int)))))


def test_fifteen_flagged_changes_stay_apart(make, tidy):
    x = np.arange(160) // 10 % 2 * 9.0 + np.random.default_rng(0).normal(size=160)
    changes = make.detect(x, n_changes=15, method="paper", block_size=1)
    wide = np.clip(changes.indices[:, None] + [-12, 12], 1, 159)
    changes = replace(changes, intervals=wide, flags=("beside a silent trial",) * 15)
    drawn = tidy(plot_session(changes))
    assert {f"{trial}†" for trial in changes.trials} <= set(drawn)
    assert "12 more are flagged" in "".join(drawn)


def test_trials_out_of_order_are_drawn_in_order_under_their_own_numbers(make, lines):
    neural, _ = make.stepping(30, 10, trials=np.r_[21:31, 1:21])
    heat, track, _ = plot_session(make.detect(neural, n_changes=1), n_units=0)
    assert lines(heat, "Neural change")[0][0] == [10, 10]
    assert [track.xaxis.get_major_formatter()(x) for x in (0, 10, 29)] == ["21", "1", "20"]
    assert "order" in track.get_xlabel()


def test_a_linear_trend_slopes_between_its_steps(make, lines):
    t = np.arange(60)
    x = 0.2 * t + 20.0 * (t >= 30) + 0.01 * np.random.default_rng(0).normal(size=60)
    trace = plot_session(make.detect(x, trend="linear", n_changes=1))[0]
    slopes = np.diff(lines(trace, "Fitted mean")[0][1])
    np.testing.assert_allclose(np.r_[slopes[:29], slopes[31:]], 0.2, atol=0.01)


def test_words_and_several_columns_of_behaviour_are_named(tidy):
    after = np.arange(40) >= 20
    table = pd.DataFrame(
        {
            "choice": np.where(after, "right", "left"),
            "outcome": np.where(after, "hit", ["miss", "false alarm"] * 20),
            "latency": 1000 + 500 * after + np.random.default_rng(0).normal(0, 50, 40),
        }
    )
    axes = plot_session(analyse_session(None, table, behaviour=list(table), n_resamples=99))
    ticks = [[label.get_text() for label in ax.get_yticklabels()] for ax in axes[:2]]
    assert ticks == [["left", "0.5", "right"], ["miss", "false alarm", "hit"]]
    assert "latency" in tidy(axes)


def test_the_bins_of_one_unit_take_one_panel(make):
    neural, _ = make.stepping(30, 15)
    binned = replace(neural, units=("a",) * 4 + ("b",) * 4)
    axes = plot_session(make.detect(binned, n_changes=1))
    assert len(axes) == 5
    assert axes[0].get_title("left") == "2 units"
    assert "time bins" in axes[0].get_ylabel()


@pytest.mark.parametrize("shape", [(20_000, 5), (40, 1000)])
def test_large_populations_are_averaged_to_what_print_can_show(make, tidy, shape):
    small = make.detect(np.repeat([[0.0] * shape[1], [1.0] * shape[1]], 10, axis=0), n_changes=1)
    means = np.repeat(small.means[[0, -1]], shape[0] // 2, axis=0)
    values = means + np.random.default_rng(0).normal(size=shape)
    matrix = TrialMatrix(values, np.arange(shape[0]), small.matrix.channels, small.matrix.units)
    half = np.array([shape[0] // 2])
    large = replace(
        small,
        matrix=matrix,
        means=means,
        indices=half,
        intervals=half[:, None] + [0, 0],
        evidence=means[:, 0],
    )
    axes = plot_session(large, n_units=1)
    rows, columns = axes[0].images[0].get_array().shape
    assert rows <= 350 and columns <= 700
    assert any("mean of" in text for text in tidy(axes))
    assert axes[2].lines[0].get_rasterized() == (shape[0] > 2000)


def test_one_axes_is_divided_and_its_neighbour_left_alone(session):
    figure, (left, right) = plt.subplots(1, 2)
    axes = plot_session(session, axes=right)
    assert axes[0] is right and plt.get_fignums() == [figure.number]
    assert min(ax.get_position().x0 for ax in axes) > left.get_position().x1
    assert not left.has_data()


def test_a_list_of_axes_is_used_as_given(session):
    _, given = plt.subplots(5)
    assert list(plot_session(session, n_units=1, axes=given)) == list(given)
    with pytest.raises(InputError, match="list of 10"):
        plot_session(session, axes=given)


def test_bad_input_is_refused_before_a_figure_is_opened(session):
    with pytest.raises(InputError, match="analyse_session"):
        plot_session(np.zeros(5))
    with pytest.raises(InputError, match="n_units"):
        plot_session(session, n_units=-1)
    assert not plt.get_fignums()


def test_a_real_session_is_tidy(outside, tidy):
    folder = outside / "data" / "ymaze" / "150715"
    spikes, trials = read_spikes(folder / "spikes.csv"), read_trials(folder / "trials.csv")
    result = analyse_session(spikes, trials, align="start_time", window=(0, 2), behaviour="correct")
    assert "session: 23 units" in tidy(plot_session(result))
