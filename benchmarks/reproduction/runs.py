"""Running the plan in parallel, with each job's raw results kept on disk."""

import hashlib
import time
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed, parallel_config
from rich.console import Console
from rich.progress import track

from benchmarks.reproduction.design import Series
from benchmarks.reproduction.methods import METHODS
from parcs_neo import ParcsWarning

# A job's arrays have one row for each realisation.
Outcome = dict[str, np.ndarray]
Results = dict[tuple[Series, str], Outcome]


def digest(*parts: object) -> int:
    """A number that is the same in every process, as `hash` is not."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8])


def run_job(series: Series, method: str, n_series: int, n_resamples: int, path: Path) -> None:
    start = time.process_time()
    # The data's seed leaves out the method, so that all methods see the same realisations.
    data, resampling = (np.random.default_rng(digest(series, use)) for use in ("data", method))
    with warnings.catch_warnings(action="ignore", category=ParcsWarning):
        records = [
            METHODS[method](series.draw(data), n_resamples=n_resamples, rng=resampling)
            for _ in range(n_series)
        ]
    arrays = {name: np.array([record[name] for record in records]) for name in records[0]}
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez_compressed(file, cpu_seconds=time.process_time() - start, **arrays)
    partial.replace(path)


def run(jobs: dict[tuple[Series, str], int], n_resamples: int, cache: Path) -> Results:
    """The outcome of every job. Only those not yet in `cache` are computed."""
    cache.mkdir(parents=True, exist_ok=True)
    paths = {
        job: cache / f"{job[1].replace(',', '').replace(' ', '-')}_{key:016x}.npz"
        for job, key in ((job, digest(job, n, n_resamples)) for job, n in jobs.items())
    }
    missing = [job for job in jobs if not paths[job].exists()]
    console = Console(stderr=True)
    with parallel_config("loky", inner_max_num_threads=1):
        finished = Parallel(n_jobs=-1, return_as="generator_unordered")(
            delayed(run_job)(*job, jobs[job], n_resamples, paths[job]) for job in missing
        )
        for done, _ in enumerate(track(finished, "Simulating", len(missing), console=console), 1):
            if not console.is_terminal and done % 25 == 0:  # A log shows no moving bar.
                console.print(f"{done} of {len(missing)} jobs")
    return {job: load(path) for job, path in paths.items()}


def load(path: Path) -> Outcome:
    with np.load(path) as arrays:
        return dict(arrays)
