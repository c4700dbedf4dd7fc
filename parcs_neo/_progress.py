"""A line of progress for work that takes more than a moment, where a person is watching."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 2.0
REFRESH = 0.2


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that says how far the work is. Logs and pipes get nothing."""
    stream, start = sys.stderr, time.monotonic()
    watched = "ipykernel" in sys.modules or (stream is not None and stream.isatty())
    due, width = start + PATIENCE, 0

    def show(text: str) -> None:
        nonlocal due, width
        if watched and (now := time.monotonic()) >= due:
            line = f"{text} ({now - start:.0f} s)".ljust(width)
            due, width = now + REFRESH, len(line)
            print(f"\r{line}", end="", file=stream, flush=True)

    try:
        yield show
    finally:
        if width:
            print(f"\r{' ' * width}\r", end="", file=stream, flush=True)
