"""Tables as series: coding, omissions, trial numbers and the choice of rows and columns."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq

from parcs_neo import InputError, ParcsWarning
from parcs_neo.adapters.behaviour import table_to_matrix

pytestmark = pytest.mark.filterwarnings("error::parcs_neo.ParcsWarning")


def code(cells, **options):
    return table_to_matrix(pd.DataFrame({"x": cells}), "x", **options)


@pytest.mark.parametrize(
    "cells", [[0.5, 2, -1], ["0.5", " 2", -1], pd.to_timedelta([0.5, 2, -1], "s")]
)
def test_numbers_stay_as_they_are(cells):
    assert code(cells).values.ravel().tolist() == [0.5, 2, -1]


@pytest.mark.parametrize(
    ("one", "zero"),
    [
        *[("yes", "no"), (True, False), ("TRUE", "false"), ("correct", "incorrect")],
        *[("hit", "miss"), ("right", "wrong"), ("right", "left"), ("correct", "other")],
    ],
)
def test_two_words_become_one_channel_with_a_stated_polarity(one, zero):
    for cells, values in ([one, zero, one], [1, 0, 1]), ([zero, zero, one], [0, 0, 1]):
        matrix = code(cells)
        assert matrix.values.ravel().tolist() == values
        assert matrix.coding == f"x: {one} = 1, {zero} = 0".lower()


@pytest.mark.parametrize(("word", "value"), [("yes", 1), ("no", 0), (False, 0)])
def test_one_word_alone_keeps_its_polarity(word, value):
    assert code([word] * 3).values.ravel().tolist() == [value] * 3


@pytest.mark.parametrize("cells", [list("abcab"), list("zyxzy"), ["a", "b", "c", " A", "B "]])
def test_three_words_get_an_indicator_each_whatever_their_spelling(cells):
    matrix = code(cells)
    assert matrix.values.tolist() == np.eye(3)[[0, 1, 2, 0, 1]].tolist()
    assert matrix.units == ("x",) * 3


@pytest.mark.parametrize(
    "mark", ["", " ", None, np.nan, pd.NA, "None", "No Response", "omitted", "n/a"]
)
@pytest.mark.parametrize("pair", [("yes", "no"), (1.0, 0.0), (True, False)])
def test_omitted_trials_leave_with_one_warning_that_names_the_option(mark, pair):
    with pytest.warns(ParcsWarning, match="omitted=") as caught:
        matrix = code([pair[0], mark, pair[1], mark])
    assert len(caught) == 1
    assert matrix.to_frame()["x"].to_dict() == {1: 1, 3: 0}
    assert matrix.dropped["name"].tolist() == ["2", "4"]
    assert matrix.dropped["reason"].str.startswith("omitted").all()


@pytest.mark.parametrize(
    ("cells", "omitted", "values"),
    [
        (["yes", None, "no", "None"], "zero", [[1], [0], [0], [0]]),
        ([2.5, None, 1, "None"], "zero", [[2.5], [0], [1], [0]]),
        (["left", None, "right", ""], "zero", [[1, 0], [0, 0], [0, 1], [0, 0]]),
        (["yes", None, "no", "None"], "category", np.eye(3)[[0, 1, 2, 1]].tolist()),
        ([1, np.nan, 0, np.nan], "category", np.eye(3)[[0, 1, 2, 1]].tolist()),
        (["left", None, "left", ""], "category", [[1], [0], [1], [0]]),
    ],
)
def test_omitted_trials_can_stay_and_the_coding_says_how(cells, omitted, values):
    matrix = code(cells, omitted=omitted)
    assert matrix.values.tolist() == values
    assert "2 omitted trials as" in matrix.coding


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([1, "oops", 0], {}, "'oops' in trial 2"),
        ([1, np.inf, 0], {}, "'inf' in trial 2"),
        ([1, 2, 3, None], {"omitted": "category"}, "cannot be a category"),
        ([None, None], {}, "Every trial was dropped: 2 trials"),
        ([None, None], {"omitted": "zero"}, "no value in any"),
        ([1, 0], {"omitted": "zeros"}, "Did you mean 'zero'"),
        ([f"w{n}" for n in range(40)], {}, "40 different words"),
        ([], {}, "no rows"),
        ([1, 0], {"select": {"x": 2}}, "Choose from: 1, 0"),
        ([1, 0], {"select": "x"}, "each column with its values"),
        ([1, 0], {"select": {"y": 1}}, "no column 'y'"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(cells, options, message):
    with pytest.raises(InputError, match=message):
        code(cells, **options)


def test_an_exact_name_comes_before_one_that_differs_in_case():
    table = pd.DataFrame({"RT": [1], "rt": [2], " Score ": [3]})
    assert table_to_matrix(table, ["rt", "RT", "score"]).values.tolist() == [[2, 1, 3]]
    with pytest.raises(InputError, match="Several columns"):
        table_to_matrix(table, "Rt")


@pytest.mark.parametrize("name", ["trial", "Trial Nr", "trial_number", "TrialID", "TrialIndex"])
def test_the_trial_column_or_index_numbers_the_trials(name):
    table = pd.DataFrame({name: [0.0, 4.0, 9.0], "x": [5, 1, 3]})
    for form in table, table.set_index(name), table.assign(day=1).set_index(["day", name]):
        matrix = table_to_matrix(form, trim=(1, 0))
        assert (matrix.trials.tolist(), matrix.channels) == ([4, 9], ("x",))


@pytest.mark.parametrize("numbers", [[1, 1, 2], [1, 1.5, 2], [1, None, 2], ["a", "b", "c"]])
def test_unusable_trial_numbers_give_way_to_rows_with_a_warning(numbers):
    with pytest.warns(ParcsWarning, match="numbered by their row"):
        matrix = table_to_matrix(pd.DataFrame({"trial": numbers, "x": [5, 1, 3]}))
    assert matrix.trials.tolist() == [1, 2, 3]


def test_rows_are_put_in_the_order_of_their_numbers():
    with pytest.warns(ParcsWarning, match="sorted by trial number"):
        matrix = table_to_matrix(pd.DataFrame({"trial": [3, 1, 2], "x": [30, 10, 20]}))
    assert matrix.values.ravel().tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        ([2, 2, 1, 1], "1"),
        ([2.0, 2.0, 1.0, 1.0], "1"),
        (["2", "2", "1", "1"], 1.0),
        (np.float32([0.2, 0.2, 0.1, 0.1]), "0.1"),
        (["a", "a", "Left ", "b"], ["LEFT", "b"]),
        ([False, False, True, True], "true"),
    ],
)
def test_selecting_one_session_keeps_its_own_trial_numbers(cells, wanted):
    table = pd.DataFrame({"trial": [7, 8, 7, 8], "day": cells, "x": ["bad", 2, 3, 4]})
    matrix = table_to_matrix(table, select={"day": wanted})
    assert matrix.to_frame().to_dict() == {"x": {7: 3, 8: 4}}
    assert matrix.dropped["name"].tolist() == ["row 1", "row 2"]


def test_by_default_clocks_counters_and_words_are_left_out_with_a_warning():
    rows = np.arange(6)
    table = pd.DataFrame({"n": rows, "cue_time": rows * 2.5, "side": "left", "x": rows**2})
    with pytest.warns(ParcsWarning, match="n, cue_time, side"):
        assert table_to_matrix(table).channels == ("x",)


def test_a_table_of_words_alone_is_coded():
    assert table_to_matrix(pd.DataFrame({"x": ["no", "yes"]})).values.tolist() == [[0], [1]]


def test_each_quantity_in_a_column_keeps_its_own_unit():
    assert code(pd.Series([1 * pq.s, 500 * pq.ms], dtype=object)).values.tolist() == [[1], [0.5]]
