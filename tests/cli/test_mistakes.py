"""Slips that would otherwise give a plausible answer, or a misleading message."""

import pandas as pd
import pytest


@pytest.mark.parametrize("name", ["trial_idx", "Trial N"])
def test_counts_and_trial_tables_know_the_same_names_for_trial_numbers(analyse, session, name):
    counts = pd.DataFrame(session.counts, pd.RangeIndex(1, 31, name=name), list("abc"))
    counts.drop(index=[4, 5]).to_csv("counts.csv")
    done = analyse("counts.csv trials.csv --behaviour correct")
    assert (done.neural, done.behaviour, list(done.counts)) == ([13], [16], list("abc"))


def test_trial_numbers_under_an_unknown_name_are_not_taken_for_a_unit(cli, session):
    counts = pd.DataFrame(session.counts, pd.RangeIndex(1, 31, name="nr"), list("abc"))
    counts.drop(index=[4, 5]).to_csv("counts.csv")
    done = cli("analyse counts.csv")
    assert done.status == 1
    assert "'nr' of the counts rises in every trial" in done.err


def test_a_gap_over_most_of_a_session_is_reported(analyse, session):
    session.spikes[~session.spikes["time"].between(60, 260)].to_csv("gap.csv", index=False)
    done = analyse("gap.csv trials.csv --align cue --window 0 1")
    assert "No unit fires in 20 of 30 trials (6, 7," in done.err


def test_times_given_as_behaviour_are_reported(analyse, session):
    assert "analysed all the same: cue" in analyse("--trials trials.csv --behaviour cue").err


def test_swapped_names_for_the_spikes_columns_are_refused(cli, session):
    session.spikes.to_csv("bare.csv", index=False, header=False)
    done = cli("analyse bare.csv trials.csv --spike-columns time unit --align cue --window 0 1")
    assert "seem to be swapped" in done.err


def test_a_trial_table_in_place_of_the_spikes_is_called_one(cli, session):
    done = cli("analyse trials.csv trials.csv --align cue --window 0 1")
    assert "holds trials and not spikes" in done.err


def test_an_empty_selection_names_the_real_flag(cli, session):
    done = cli("detect trials.csv --select-trials rule=right correct=0")
    assert "all of --select-trials." in done.err


def test_inspect_suggests_the_only_column_of_two_values(cli):
    pd.DataFrame({"lever": [1.5, 4.5, 9.5], "pressed": [1, 1, 0]}).to_csv("t.csv", index=False)
    assert "--behaviour pressed" in cli("inspect t.csv").out
