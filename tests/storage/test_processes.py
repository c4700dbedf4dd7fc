"""Real processes that write to one folder at once, or are killed. Pipes set their order."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from parcs_neo import load_result, save_result
from parcs_neo.report.outputs import write_outputs
from parcs_neo.storage.names import COMMITTED
from parcs_neo.storage.staging import locked

WRITER = """
import sys
from parcs_neo.storage import staged
with staged(sys.argv[1]) as stage:
    for name in ("result.json", sys.argv[2] + ".csv"):
        (stage / name).write_text(sys.argv[2])
    print("writing", flush=True)
    sys.stdin.read()
"""

# For n = 0, 1, ...: writes a result over a copy of another, and is killed before its nth step.
KILLED = """
import itertools, os, shutil, signal, sys
from parcs_neo import load_result
from parcs_neo.report.outputs import write_outputs

def kill_before(n):
    steps = itertools.count()
    def hook(event, arguments):
        if event == "os.rename" and next(steps) == n:
            os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(hook)

new = load_result("new")
for n in itertools.count():
    shutil.copytree("old", f"killed/{n}")
    if not os.fork():
        kill_before(n)
        write_outputs(new, f"killed/{n}", figures=False)
        os._exit(0)
    if os.waitstatus_to_exitcode(os.wait()[1]) != -signal.SIGKILL:
        break
"""


@pytest.fixture
def writer(tmp_path):
    started = []

    def start(name):
        command = [sys.executable, "-c", WRITER, tmp_path, name]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        started.append(subprocess.Popen(command, text=True, stderr=subprocess.STDOUT, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.mark.parametrize("killed", [False, True])
def test_a_second_run_waits_until_the_first_ends_or_is_killed(writer, contents, tmp_path, killed):
    first = writer("first")
    assert first.stdout.readline() == "writing\n"
    second = writer("second")
    assert "Another run is writing" in second.stdout.readline()
    first.kill() if killed else first.stdin.close()
    assert second.stdout.readline() == "writing\n"
    assert (tmp_path / "first.csv").exists() != killed
    second.stdin.close()
    assert second.wait() == 0
    assert set(contents(tmp_path)) == {".parcs-neo-files", "result.json", "second.csv"}
    assert (tmp_path / "result.json").read_text() == "second"


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs fork and SIGKILL")
def test_a_kill_at_any_step_leaves_one_run_whole(study, session, contents, tmp_path):
    a, b, c = (study.sessions[name] for name in ("a", "A", "CON"))
    old = replace(study, name="old", sessions={"a": a, "b": b}, relation=None)
    new = replace(study, name="new", sessions={"a": session, "c": c}, relation=None)
    write_outputs(old, tmp_path / "old", figures=False)
    (tmp_path / "old/sessions/b/notes.txt").write_text("mine")
    write_outputs(new, shutil.copytree(tmp_path / "old", tmp_path / "new"), figures=False)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, env=environment, check=True)

    def seen(folder):
        hidden = (".", COMMITTED.parts[0])
        found = contents(folder).items()
        return {(k, v) for k, v in found if v and "/." not in k and not k.startswith(hidden)}

    whole = {name: seen(tmp_path / name) for name in ("old", "new")}
    outcomes = []
    for folder in sorted((tmp_path / "killed").iterdir(), key=lambda path: int(path.name)):
        left, marked = seen(folder), (folder / COMMITTED).exists()
        assert left <= whole["old"] or left <= whole["new"]
        assert left in whole.values() or (marked and not (folder / "result.json").exists())
        outcomes.append(load_result(folder).name)
        assert outcomes[-1] == "new" or not marked
        assert seen(folder) == whole[outcomes[-1]]
        save_result(old, folder)
        assert not [*folder.rglob(".parcs-neo-[lu]*"), *folder.glob(COMMITTED.parts[0])]
    assert len(outcomes) > 10
    assert outcomes == ["old", *["new"] * (len(outcomes) - 1)]


def test_a_committed_result_loads_while_another_run_has_the_folder(writer, study, tmp_path):
    save_result(replace(study, name="old"), tmp_path)
    assert writer("other").stdout.readline() == "writing\n"
    save_result(replace(study, sessions={"z": study.sessions["a"]}), tmp_path / COMMITTED)
    assert load_result(tmp_path).sessions["z"].name == "a"


def test_a_run_can_write_to_the_folder_that_it_holds(session, tmp_path):
    with locked(tmp_path):
        save_result(session, tmp_path)
        assert (tmp_path / ".parcs-neo-lock").exists()
