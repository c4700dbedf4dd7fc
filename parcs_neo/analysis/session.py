"""One session, from spikes and a trial table to the changes in both."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from parcs_neo._errors import InputError, collect_warnings, not_among, warn
from parcs_neo._labels import as_list, text_of
from parcs_neo.adapters.behaviour import check_treatment
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.adapters.roster import as_trim, summarise_drops
from parcs_neo.adapters.sides import Plan, build_sides
from parcs_neo.adapters.tally import Counting
from parcs_neo.adapters.times import as_window
from parcs_neo.adapters.timing import as_time_unit
from parcs_neo.analysis.detect import detect_changes
from parcs_neo.analysis.options import generator
from parcs_neo.analysis.results import SessionResult
from parcs_neo.analysis.units import detect_unit_changes
from parcs_neo.core.types import Seed

_SIDES = ("Neurons", "Behaviour", "Single units")


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "rng"}


def _plain(value: Any) -> Any:
    """A setting as JSON can hold it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if isinstance(value, str | int | None):
        return value
    items = as_list(value)
    if len(items) == 1 and items[0] is value:
        return text_of(value)
    items = sorted(items, key=str) if isinstance(value, set | frozenset) else items
    return [_plain(item) for item in items]


def _seeds(rng: Seed) -> dict[str, int]:
    """A seed for each side, given or not, so that neither's result depends on the other."""
    seeds = generator(rng).integers(2**32, size=len(_SIDES))
    return dict(zip(_SIDES, seeds.tolist(), strict=True))


def _detect_sides(
    jobs: dict[str, tuple[Callable[..., Any], TrialMatrix | None]], seeds: dict[str, int]
) -> dict[str, Any]:
    """Each side's result. Its warnings are held back, then raised with the side's name."""
    results: dict[str, Any] = {}
    sides_of: dict[Any, list[str]] = {}
    for side, (detect, matrix) in jobs.items():
        if matrix is None:
            continue
        try:
            with collect_warnings(quiet=True) as messages:
                results[side] = detect(matrix, rng=seeds[side])
        except InputError as error:
            if not (matrix.dropped["kind"] == "trial").any():
                raise
            raise InputError(f"{error} Left out: {summarise_drops(matrix.dropped)}.") from error
        for message in messages:
            sides_of.setdefault(message, []).append(side)
    for message, sides in sides_of.items():
        warn(message if "Behaviour" in sides[1:] else f"{sides[0]}: {message}")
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
    omitted: str = "drop",
    time_unit: Any = None,
    clock: Any = None,
    select: Mapping[str, Any] | None = None,
    trim: int | tuple[int, int] = (0, 0),
    min_rate: Any = None,
    bin_size: Any = None,
    transform: str | None = "sqrt",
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
    by_unit : bool
        Whether to add the changes of single units, from `detect_unit_changes`.
    name : str
        The session's name in tables, figures and reports.
    rng : int or numpy.random.Generator
        Each side draws from a stream of its own.
    **detection
        Options of `detect_changes`, such as `method` and `alpha`, for both sides.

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
    options = _defaults(detect_changes)
    if unknown := [key for key in detection if key not in options]:
        raise not_among("option", unknown[0], _defaults(analyse_session) | options)
    options |= detection
    check_treatment(omitted)
    clock = getattr(clock, "to_recording", clock)
    if clock is not None and not callable(clock):
        raise InputError("clock= must be a Clock, such as Clock(offset=12.5), or a function.")
    if by_unit and spiketrains is None:
        raise InputError("by_unit= (--by-unit) needs spikes. Give some, or leave the option out.")
    counting, seeds = Counting.of(bin_size, transform, min_rate), _seeds(rng)
    settings = {
        "align": align,
        "window": as_window(window),
        "stop": stop,
        "relative_to": relative_to,
        "behaviour": behaviour if isinstance(behaviour, str | None) else as_list(behaviour) or None,
        "omitted": omitted,
        "time_unit": as_time_unit(time_unit),
        "select": select,
        "trim": as_trim(trim),
    }
    plan = Plan(**settings, clock=clock, counting=counting)  # type: ignore[arg-type]
    unit_options = {key: options[key] for key in _defaults(detect_unit_changes) if key in detection}
    with collect_warnings(spiketrains, trials) as messages:
        neural, behavioural = build_sides(spiketrains, trials, plan)
        jobs: dict[str, tuple[Callable[..., Any], TrialMatrix | None]] = {
            "Neurons": (partial(detect_changes, **options), neural),
            "Behaviour": (partial(detect_changes, **options), behavioural),
            "Single units": (
                partial(detect_unit_changes, **unit_options),
                neural if by_unit else None,
            ),
        }
        found = _detect_sides(jobs, seeds)
    seed = rng if isinstance(rng, int | np.integer) else None
    rest = {"by_unit": bool(by_unit), "seed": seed}
    return SessionResult(
        name=str(name),
        neural=found.get("Neurons"),
        behaviour=found.get("Behaviour"),
        unit_changes=found.get("Single units"),
        dropped=(found.get("Neurons") or found["Behaviour"]).matrix.dropped,
        settings=_plain({"name": str(name)} | settings | vars(counting) | rest | options),
        warnings=tuple(messages),
    )
