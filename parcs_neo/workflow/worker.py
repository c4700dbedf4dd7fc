"""One session of a study: reuse its stored result, or make and store a new one."""

import hashlib
import json
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from parcs_neo._errors import InputError, collect_warnings
from parcs_neo._notices import as_notice, shown_path
from parcs_neo._options import PATHS, Options
from parcs_neo._version import __version__
from parcs_neo.report.outputs import write_outputs
from parcs_neo.workflow.inputs import checksums, located, open_inputs, sha256
from parcs_neo.workflow.session import analyse_files, recorded

#: Written last in a session's folder: what its result was made from, and the files that it has.
RECEIPT = ".finished.json"

# The limit on threads, the warning filters and Matplotlib's style all belong to the process, so
# the threads of one Dask worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    name: str
    settings: Options
    source: Path
    target: Path
    figures: bool


class Outcome(NamedTuple):
    name: str
    reused: bool = False
    error: str | None = None


def session_seed(seed: int, name: str) -> int:
    """A seed that depends on nothing but the study's seed and the session's name."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest()[:4], "big")


def _is_finished(task: Task, recipe: dict[str, Any]) -> bool:
    try:
        receipt = json.loads((task.target / RECEIPT).read_text(encoding="utf-8"))
        return (
            receipt["recipe"] == recipe
            and receipt["result"] == sha256(task.target / "result.json")
            and all((task.target / name).exists() for name in receipt["files"])
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _run(task: Task) -> Outcome:
    settings = replace(task.settings, seed=session_seed(task.settings.seed, task.name))
    sums = checksums(open_inputs(located(settings, task.source)))
    recipe = {
        "version": __version__,
        "name": task.name,
        "settings": recorded(settings),
        "inputs": sums,
        "figures": task.figures,
    }
    if _is_finished(task, recipe):
        return Outcome(task.name, reused=True)
    result = analyse_files(settings, task.name, folder=task.source, sums=sums)
    (task.target / RECEIPT).unlink(missing_ok=True)
    write_outputs(result, task.target, figures=task.figures)
    receipt = {
        "recipe": recipe,
        "result": sha256(task.target / "result.json"),
        "files": sorted(file.name for file in task.target.glob("[!.]*")),
    }
    # A kill can leave this half written, and then it is no valid JSON and counts as absent.
    (task.target / RECEIPT).write_text(json.dumps(receipt), encoding="utf-8")
    return Outcome(task.name)


def run_session(task: Task) -> Outcome:
    """Never raises for a bad session, and returns no data: the result is on disk."""
    # SciPy brings a BLAS of its own, and only the libraries already loaded can be limited.
    import scipy.linalg  # noqa: F401

    # The number of BLAS threads changes the order of sums, and so a result's last bits.
    with _ONE_AT_A_TIME, threadpool_limits(1), collect_warnings(quiet=True):
        try:
            return _run(task)
        except InputError as error:
            message = as_notice(error).worded("keys")
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
    # Other libraries' messages have paths too, and a result must tell nothing of this computer.
    full = located(task.settings, task.source)
    for name, path in sorted(task.settings.given(*PATHS).items(), key=lambda item: -len(item[1])):
        message = message.replace(getattr(full, name), shown_path(path))
    return Outcome(task.name, error=message)
