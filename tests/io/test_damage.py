"""Truncated and garbled text ends in a result or in a message that names the file."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parcs_neo._errors import InputError, ParcsWarning
from parcs_neo.io import describe_file, read_counts, read_events, read_spikes, read_trials

JUNK = [
    b"",
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"#",
    b"1e999",
    b"x",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(JUNK) | st.binary(max_size=3)),
    max_size=4,
)


@pytest.fixture(scope="module")
def samples(medpc_text, pycontrol_texts):
    return {
        "spikes": ("unit,time\n1,0.5\n2,0.75\n1,1.5\n10,2.25\n", read_spikes),
        "wide": ("a\tb\n0.5\t0.25\n1.5\t0.75\n2.5\t\n", read_spikes),
        "counts": ("trial,a,b\n1,3,0\n2,1,4\n3,2,2\n", read_counts),
        "trials": ("Rat 1\ntrial;start;side\n1;0,5;left\n2;1,5;right\n3;2,5;left\n", read_trials),
        "events": ("time,event\n0.5,cue\n1.5,poke\n2.5,cue\n", read_events),
        "medpc": (medpc_text, lambda path: read_events(path, subject="R1", arrays=["M", "N"])),
        **{kind: (text, read_events) for kind, text in pycontrol_texts.items()},
    }


@pytest.mark.parametrize(
    "kind", ["spikes", "wide", "counts", "trials", "events", "medpc", "txt", "tsv"]
)
@given(edits=EDITS, kept=st.just(1.0) | st.floats(0, 1))
def test_damage_gives_a_result_or_a_clear_error(samples, tmp_path_factory, kind, edits, kept):
    text, reader = samples[kind]
    data = text.encode()
    for place, length, junk in edits:
        at = int(place * len(data))
        data = data[:at] + junk + data[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_bytes(data[: round(kept * len(data))])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ParcsWarning)
        try:
            result = reader(path)
            assert len(result)
            if reader is read_spikes:
                assert all(np.isfinite(train.magnitude).all() for train in result)
            assert describe_file(path).lines
        except InputError as error:
            assert "damaged.txt" in str(error)
            # A slip in a reader would also be wrapped, but would explain nothing.
            assert not isinstance(error.__cause__, LookupError | TypeError | AttributeError)
