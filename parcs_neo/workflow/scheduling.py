"""Running independent tasks in this process, in several, or on a Dask cluster."""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from typing import Any, TypeVar

import joblib

from parcs_neo._errors import InputError, input_error

Task = TypeVar("Task")
Done = TypeVar("Done")

_WORKER_DIED = (
    "A worker was killed, most likely for want of memory. The finished sessions are kept: run the "
    "study again with fewer workers."
)
# In seconds: how often a cluster is looked at, and how long it may be without workers or silent.
_POLL, _PATIENCE = 0.5, 60


def _end_with(parent: int) -> None:
    """End this worker if the study is killed, or it would write on beside the next run."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cores(work: Callable[[Task], Done], tasks: Sequence[Task], jobs: int) -> Iterator[Done]:
    parallel = joblib.Parallel(
        min(jobs, len(tasks)),
        backend="loky",
        batch_size=1,
        return_as="generator_unordered",
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(joblib.delayed(work)(task) for task in tasks)
    except BrokenExecutor as error:
        raise InputError(_WORKER_DIED) from error


def _finished(client: Any, futures: Sequence[Any], address: str) -> Iterator[Any]:
    """Each future as it ends. Dask by itself would wait for ever, and say nothing."""
    import dask

    setting = dask.config.get("distributed.scheduler.no-workers-timeout", None)
    patience = dask.utils.parse_timedelta(setting or _PATIENCE)
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    left, deadline = len(futures), None
    while left:
        with suppress(queue.Empty):
            yield ended.get(timeout=_POLL)
            left, deadline = left - 1, None
            continue
        scheduler = client.scheduler
        if client.status != "running" or scheduler is None:
            raise ConnectionError
        if client.sync(scheduler.ncores, callback_timeout=_PATIENCE):
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + patience
            said = (
                f"The Dask scheduler at {address} has no workers. Waiting {patience:g} s for one."
            )
            print(said, file=sys.stderr)
        elif time.monotonic() > deadline:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. The finished sessions are kept: "
                "start workers, and run the study again. To wait longer for them, set "
                "DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=2h in the environment."
            )


def _on_dask(work: Callable[[Task], Done], tasks: Sequence[Task], address: str) -> Iterator[Done]:
    try:
        import distributed
    except ImportError as error:
        raise input_error(
            '`scheduler` needs Dask. Install it with: pip install ".[cluster]" in a copy of '
            "parcs_neo, or with: pip install distributed"
        ) from error
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check that it runs, and give its "
            "address as tcp://HOST:PORT."
        ) from error
    with client:
        try:
            futures = [client.submit(work, task, pure=False) for task in tasks]
            for future in _finished(client, futures, address):
                yield future.result()
        except distributed.KilledWorker as error:
            raise InputError(_WORKER_DIED) from error
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or client.status != "running"
            if not lost:
                raise
            raise InputError(
                f"The Dask scheduler at {address} was lost. The finished sessions are kept: run "
                "the study again to do the rest."
            ) from error


def run_tasks(
    work: Callable[[Task], Done], tasks: Sequence[Task], jobs: Any, scheduler: str | None
) -> Iterator[Done]:
    """The result of each task, as it finishes."""
    if scheduler is not None and jobs is not None:
        raise input_error("With `scheduler`, the cluster sets the number of workers: drop `jobs`.")
    if scheduler is not None:
        return _on_dask(work, tasks, scheduler)
    if jobs is not None and (not isinstance(jobs, int) or (jobs < 1 and jobs != -1)):
        raise input_error(
            "`jobs` must be 1 or more, not {n!r}. Leave it out for all cores.", n=jobs
        )
    return _on_cores(work, tasks, joblib.cpu_count() if jobs in (None, -1) else jobs)
