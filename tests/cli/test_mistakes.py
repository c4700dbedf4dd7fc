"""Slips that would otherwise give a plausible answer, or a misleading message."""

import pandas as pd
import pytest


@pytest.mark.parametrize("name", ["trial_idx", "Trial N"])
def test_counts_and_trial_tables_know_the_same_names_for_trial_numbers(analyse, session, name):
    counts = pd.DataFrame(session.counts, pd.RangeIndex(1, 31, name=name), list("abc"))
    counts.drop(index=[4, 5]).to_csv("counts.csv")
    done = analyse("counts.csv trials.csv --behaviour correct")
    assert (done.neural, done.behaviour, list(done.counts)) == ([13], [16], list("abc"))
