import warnings

import numpy as np
import pytest

from parcs_neo._errors import ParcsWarning


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ParcsWarning)
        yield


@pytest.fixture
def times():
    """Spike trains as a dictionary of lists of seconds, in their order."""
    return lambda trains: {train.name: train.rescale("s").magnitude.tolist() for train in trains}


@pytest.fixture
def kilosort(tmp_path):
    """A simulated sorting at 1 kHz: clusters 2 (good), 10 (mua) and 3 (noise)."""
    folder = tmp_path / "sorted"
    folder.mkdir()
    np.save(folder / "spike_times.npy", np.array([[500], [1000], [1500], [2500]], dtype=np.uint64))
    np.save(folder / "spike_clusters.npy", np.array([10, 2, 3, 2], dtype=np.int32))
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n2\tgood\n3\tnoise\n10\tmua\n")
    (folder / "params.py").write_text("dat_path = 'raw.bin'\nsample_rate = 1000.\n")
    (folder / "raw.bin").write_bytes(b"\0" * 16)
    return folder


@pytest.fixture(scope="session")
def medpc_text():
    """Two simulated boxes. A holds counters; M and N hold times, padded with zeros."""

    def box(subject, first):
        return (
            f"Start Date: 01/02/24\r\nSubject: {subject}\r\nBox: 1\nMSN: levers\r\r\n"
            "C:       3.000\r\n"
            "A:\r\n     0:       10.000        2.000        7.000\r\n"
            f"M:\r\n     0:        0.000        {first}        4.250        6.000        7.500\r\n"
            "     5:        9.000        0.000        0.000\r\n"
            "N:\r\n     0:        2.500     -987.987        1.000\r\n\r\n"
        )

    return "File: C:\\MED-PC\\DATA\\day1\r\n\r\n" + box("R1", "1.500") + box("R2", "0.750")


@pytest.fixture(scope="session")
def pycontrol_texts():
    """One simulated session in both of pyControl's formats."""
    old = (
        "I Experiment name  : test\nI Subject ID : m1\n\nS {'wait': 1, 'reward': 2}\n\n"
        'E {"poke": 3}\n\nV 0 n 5\nD 0 1\nD 1500 3\nP 1501 D 7 7\nD 1502 2\n'
    )
    new = (
        "time\ttype\tsubtype\tcontent\n0.000\tinfo\tsubject_id\tm1\n"
        '0.000\tvariable\trun_start\t{"n": 5}\n0.000\tstate\t\twait\n1.500\tevent\tinput\tpoke\n'
        '1.501\tprint\ttask\tsaid "poke\n1.502\tstate\t\treward\n'
    )
    return {"txt": old, "tsv": new}
