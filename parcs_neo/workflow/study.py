"""Running a whole study: its sessions in parallel, then their relation and the report."""

import os
import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

from parcs_neo._errors import InputError, collect_warnings, listing, warn
from parcs_neo.analysis.results import SessionResult, StudyResult
from parcs_neo.report.outputs import write_outputs
from parcs_neo.storage import StoredSessions, session_folder
from parcs_neo.workflow.inputs import sha256, shown
from parcs_neo.workflow.output import check_output
from parcs_neo.workflow.relating import relate_sessions
from parcs_neo.workflow.scheduling import run_tasks
from parcs_neo.workflow.session import plain
from parcs_neo.workflow.study_file import Plan, read_study
from parcs_neo.workflow.wording import as_keys
from parcs_neo.workflow.worker import RECEIPT, Outcome, Task, run_session


def _wait_for(outcomes: Iterable[Outcome], total: int, progress: bool) -> dict[str, Outcome]:
    with Progress(
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        *Progress.get_default_columns()[3:],
        console=Console(stderr=True),
        disable=not progress,
        redirect_stdout=False,
    ) as bar:
        done = {one.name: one for one in bar.track(outcomes, total, description="Sessions")}
    if progress and (reused := sum(outcome.reused for outcome in done.values())):
        print(f"Reused {reused} of {total} sessions from an earlier run.", file=sys.stderr)
    return done


def _by_message(notes: Iterable[tuple[str, str]], total: int) -> list[str]:
    """Each distinct message once, after the names of the sessions that gave it."""
    names: dict[str, list[str]] = {}
    for name, message in notes:
        names.setdefault(message, []).append(name)
    return [
        f"All sessions: {message}"
        if len(among) == total > 1
        else f"Session{'s' * (len(among) > 1)} {listing(among)}: {message}"
        for message, among in names.items()
    ]


def _session_warnings(stored: Mapping[str, SessionResult]) -> list[str]:
    notes = ((name, text) for name, session in stored.items() for text in session.warnings)
    return _by_message(notes, len(stored))


def _set_aside(folder: Path, names: Iterable[str]) -> None:
    """Move earlier results that are no part of this study, so that none is taken for one."""
    current = {session_folder(name) for name in names}
    for receipt in list((folder / "sessions").glob(f"*/{RECEIPT}")):
        if receipt.parent.name not in current:
            target = folder / "outdated" / receipt.parent.name
            target.parent.mkdir(exist_ok=True)
            if (target / RECEIPT).exists():
                shutil.rmtree(target)
            receipt.parent.rename(target)


def _settings(plan: Plan) -> dict[str, Any]:
    given = {s.name: list(s.behaviour_changes or ()) for s in plan.sessions}
    table = plan.table and {shown(plan.table): sha256(plan.folder / Path(plan.table).expanduser())}
    return plain(plan.shared) | {
        "simulated": any(session.settings.simulated for session in plan.sessions),
        "pairing": plan.pairing,
        "session_figures": plan.session_figures,
        "exclude": list(plan.exclude),
        "session_table": table,
        "behaviour_changes": None if plan.sessions[0].behaviour_changes is None else given,
    }


def _gather(plan: Plan, folder: Path, done: dict[str, Outcome], notes: list[Any]) -> StudyResult:
    names = [session.name for session in plan.sessions]
    failures = {name: error for name in names if (error := done[name].error)}
    if len(failures) == len(names):
        reasons = _by_message(failures.items(), len(names))
        raise InputError("\n".join(["No session could be analysed.", *reasons]))
    finished = [name for name in names if name not in failures]
    if not (folder / "sessions" / session_folder(finished[0])).is_dir():
        raise InputError(f"The workers wrote to another {folder}. Use a disk that all share.")
    stored = StoredSessions(folder, finished)
    relation = relate_sessions(plan, stored)
    gathered = _session_warnings(stored)
    for message in gathered:
        warn(message)
    messages = [*notes, *gathered, *(relation.warnings if relation else ())]
    return StudyResult(
        plan.name, stored, relation, failures, _settings(plan), tuple(dict.fromkeys(messages))
    )


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> StudyResult:
    """Analyse every session of a study, relate their changes, and write the report.

    Sessions already in `output` are reused if their files, their settings and the version of
    parcs_neo are the same. Results depend on neither the workers nor the order of the sessions.

    Parameters
    ----------
    study : str, Path or dict
        A study file, or the same content as a dictionary. Paths are relative to the file, or for a
        dictionary to the working directory.
    output : str or Path
        The folder for the results. Each session has its own under ``sessions``.
    jobs : int, optional
        The number of processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers see the same files at the same paths.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    StudyResult
        A session that could not be analysed is in its `failures`, and the others go on.

    Raises
    ------
    ValueError
        For a mistake in the study file, before any work; and if no session could be analysed.
    """
    with collect_warnings() as notes:
        try:
            plan = read_study(study)
        except InputError as error:
            raise InputError(as_keys(error)) from None
    folder = check_output(output).absolute()
    tasks = [
        Task(
            session.name,
            session.settings,
            plan.folder,
            folder / "sessions" / session_folder(session.name),
            plan.session_figures,
        )
        for session in plan.sessions
    ]
    done = _wait_for(run_tasks(run_session, tasks, jobs, scheduler), len(tasks), progress)
    with threadpool_limits(1):
        result = _gather(plan, folder, done, notes)
        if progress:
            print("Writing the study's figures and report", file=sys.stderr)
        _set_aside(folder, result.sessions)
        write_outputs(result, folder)
    return result
