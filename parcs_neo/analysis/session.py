"""One session, from spikes and a trial table to the changes in both."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from parcs_neo._errors import InputError, collect_warnings, input_error, not_among, warn
from parcs_neo._labels import jsonable
from parcs_neo._notices import SIDES, Notice, Option
from parcs_neo._options import DETECTION, Options
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.adapters.options import session_options
from parcs_neo.adapters.selection import summarise_drops
from parcs_neo.adapters.session import session_matrices
from parcs_neo.analysis.detect import detect_changes
from parcs_neo.analysis.options import generator
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.trial_table import named_columns, warn_of_switching_columns
from parcs_neo.analysis.units import detect_unit_changes
from parcs_neo.core.types import Seed


def _detect_sides(
    neural: TrialMatrix | None,
    behaviour: TrialMatrix | None,
    table: Any,
    options: Options,
    rng: Seed,
) -> dict[str, Any]:
    """Each side's result. A warning names its side, unless neurons and behaviour both give it."""
    of_behaviour = options.for_behaviour()
    if options.method == "calibrated" and options.drift is None:
        # Gradual learning is a change, so behaviour is tested against steady noise.
        options, of_behaviour = replace(options, drift=True), replace(of_behaviour, drift=False)
    if neural is not None:
        names = options.given("covariates", "tuning").items()
        given: dict[str, Any] = {k: named_columns(table, v, neural.trials, k) for k, v in names}
        options = replace(options, **given)
    jobs: dict[str, tuple[Any, TrialMatrix | None, Options]] = {
        "neural": (detect_changes, neural, options),
        "behaviour": (detect_changes, behaviour, of_behaviour),
        "units": (detect_unit_changes, neural if options.by_unit else None, options),
    }
    # A seed for each side, given or not, so that neither's result depends on the other.
    seeds = generator(rng).integers(2**32, size=len(SIDES)).tolist()
    results, sides_of = {}, dict[Notice, list[str]]()
    for (side, (detect, matrix, own)), seed in zip(jobs.items(), seeds, strict=True):
        if matrix is None:
            continue
        try:
            with collect_warnings(quiet=True) as notices:
                results[side] = detect(matrix, rng=seed, **own.taken_by(detect))
                if side == "neural" and isinstance(table, pd.DataFrame):
                    warn_of_switching_columns(results[side], table)
                    results[side] = replace(results[side], warnings=tuple(notices))
        except InputError as error:
            if not (matrix.dropped["kind"] == "trial").any():
                raise
            lost = summarise_drops(matrix.dropped)
            raise input_error("{error} Left out: {lost}.", error=error, lost=lost) from error
        for said in notices:
            sides_of.setdefault(said, []).append(side)
    for said, sides in sides_of.items():
        warn(said if "behaviour" in sides[1:] else said.about(sides[0]))
    return results


def analyse_session(
    spiketrains: Any,
    trials: Any = None,
    *,
    align: str | None = None,
    window: Any = None,
    stop: str | None = None,
    relative_to: str | None = None,
    behaviour: str | Sequence[str] | None = None,
    omitted: str = Options.omitted,
    time_unit: Any = None,
    clock: Any = None,
    select: Mapping[str, Any] | None = None,
    trim: int | tuple[int, int] = Options.trim,
    min_rate: Any = None,
    bin_size: Any = None,
    transform: str | None = Options.transform,
    covariates: str | Sequence[str] | None = None,
    tuning: str | None = None,
    by_unit: bool = False,
    name: str = "session",
    rng: Seed = 0,
    **detection: Any,
) -> SessionResult:
    """Find the neural and the behavioural changes of one session, on the same trials.

    Trials are selected, put in order and trimmed. Then those with no time, no response or no
    recording leave both sides, each with its reason. All keep their numbers: those of the table's
    trial column, or else their 1-based rows.

    Parameters
    ----------
    spiketrains : SpikeTrains, Segment, Block, Trials, DataFrame or None
        Whatever `bin_trials` takes; or a table of counts, as from `read_counts`, which is matched
        to `trials` by trial number; or None, for behaviour alone.
    trials : pandas.DataFrame, optional
        One row a trial; for spikes that are cut into trials, one for each Segment, in order.
        Neurons alone can have the `events` of `bin_trials` here.
    align : str, optional
        The column with each trial's time. For cut trials, or with no table, an event's label.
    window : pair of times, optional
        Where to count, relative to `align`. Plain numbers are seconds, whatever `time_unit` is.
    stop : str, optional
        A column of times, for rates from `align` to `stop`. A window then moves the two ends:
        from ``align + window[0]`` to ``stop + window[1]``.
    relative_to : str, optional
        The column that `align` counts from, where it is relative to the trial. `stop` counts from
        it too, unless it rises with it and so is on the session's clock.
    behaviour : str or list of str, optional
        Numbers are used as they are. Two words become 0 and 1, with 1 for yes, true, correct or
        hit, and otherwise for the later in the alphabet; more words get a 0/1 channel each.
        ``session.behaviour.matrix.coding`` says what was done.
    omitted : {"drop", "category", "zero"}
        What becomes of trials whose behaviour is empty, or a mark such as "no response".
    time_unit : {"s", "ms", "us", "min"} or Quantity, optional
        The unit of the table's times, such as the length of one sample. By default it is what the
        file's format or the column's name states, and otherwise seconds.
    clock : Clock or function, optional
        Turns the table's seconds into the recording's: see `sync_clocks`.
    select : dict, optional
        Keeps the trials that have one of the given values in each given column.
    trim, min_rate, bin_size, transform
        As in `bin_trials`.
    covariates, tuning : names of columns, optional
        As in `detect_changes`, for the neurons alone. Trials without a value are left out.
    by_unit : bool
        Whether to add the changes of single units, from `detect_unit_changes`.
    name : str
        The session's name in tables, figures and reports.
    rng : int or numpy.random.Generator
        Each side draws from a stream of its own.
    **detection
        Options of `detect_changes`, such as `method` and `alpha`, for both sides. Unless `drift` is
        given, the neurons allow for drift and the behaviour does not.

    Returns
    -------
    SessionResult

    Examples
    --------
    >>> import pandas as pd
    >>> trials = pd.DataFrame({"trial": range(101, 131), "correct": ["no"] * 12 + ["yes"] * 18})
    >>> session = analyse_session(None, trials, behaviour="correct")
    >>> session.behaviour.trials, session.behaviour.matrix.coding
    (array([113]), 'correct: yes = 1, no = 0')
    """
    arguments = dict(locals())
    if unknown := [key for key in detection if key not in DETECTION]:
        raise not_among(
            "option",
            unknown[0],
            [*Options().taken_by(analyse_session), "select", "clock", *DETECTION],
        )
    options = session_options(arguments | detection | {"trials": None})
    for needy in options.given("by_unit", "covariates", "tuning") if spiketrains is None else ():
        raise input_error("{it} needs spikes. Give some, or leave it out.", it=Option(needy))
    with collect_warnings(spiketrains, trials, clock) as notices:
        found = _detect_sides(*session_matrices(spiketrains, trials, options), trials, options, rng)
    settings = options.taken_by(analyse_session) | options.taken_by(detect_changes)
    seed = rng if isinstance(rng, int | np.integer) else None
    transform = None if options.transform == "none" else options.transform
    return SessionResult(
        name=str(name),
        neural=found.get("neural"),
        behaviour=found.get("behaviour"),
        unit_changes=found.get("units"),
        dropped=(found.get("neural") or found["behaviour"]).matrix.dropped,
        settings=jsonable(
            {"name": str(name), **settings, "select": select, "transform": transform, "seed": seed}
        ),
        warnings=tuple(notices),
    )
