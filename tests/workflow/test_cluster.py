"""A Dask cluster on loopback that fails in the middle of a study."""

import asyncio
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import parcs_neo as pn
from parcs_neo.workflow import worker

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::parcs_neo.ParcsWarning")

SCHEDULER = """
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""


@pytest.fixture
def scheduler():
    command = [sys.executable, "-c", SCHEDULER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.kill()


def test_a_lost_scheduler_gives_a_message_and_finished_sessions_are_kept(
    lab, run, scheduler, monkeypatch, capsys
):
    analysed, analyse = [], worker.analyse_files

    def fatal_third(settings, name, **options):
        if len(analysed) == 2:
            scheduler.kill()
            scheduler.wait()
            raise RuntimeError
        analysed.append(name)
        return analyse(settings, name, **options)

    async def serve():
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with distributed.Worker(scheduler.address, nthreads=1, **local) as one:
            await one.finished()

    with monkeypatch.context() as patch:
        patch.setattr(worker, "analyse_files", fatal_third)
        thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
        thread.start()
        with pytest.raises(pn.InputError, match=r"was lost\. The finished sessions are kept"):
            run(lab, scheduler=scheduler.address)
        thread.join()
    assert not Path("out/result.json").exists()
    run(lab)
    assert "Reused 2 of 5" in capsys.readouterr().err


def test_a_scheduler_with_no_workers_is_named_at_once_and_then_given_up(
    lab, run, scheduler, capsys
):
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "1ms"}),
        pytest.raises(pn.InputError, match="has no workers"),
    ):
        run(lab, scheduler=scheduler.address)
    assert "has no workers. Waiting" in capsys.readouterr().err
    assert not Path("out").exists()
