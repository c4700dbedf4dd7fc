"""The error and the warning that users meet, and the wording they share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """A mistake in the data or the settings. The message names the cause and the remedy."""


class ParcsWarning(UserWarning):
    """Something that the reader of a result should know. Result files and reports keep it."""


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def warn(message: str) -> None:
    for messages in _collectors.get():
        if message not in messages:
            messages.append(message)
    warnings.warn(message, ParcsWarning, stacklevel=3)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """A list that gets each warning of the block once, even those that Python's filters hide."""
    messages: list[str] = []
    token = _collectors.set((*_collectors.get(), messages))
    try:
        yield messages
    finally:
        _collectors.reset(token)


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, separated by commas, and how many follow."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest if names else "none"


def not_among(kind: str, name: object, known: Iterable[object], where: str = "") -> InputError:
    """The error for a name that does not exist: the nearest one, and those that do."""
    names = [str(item) for item in known]
    nearest = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    place = f" in {where}" if where else ""
    return InputError(
        f"There is no {kind} {str(name)!r}{place}.{hint} Choose from: {listing(names, 40)}."
    )
