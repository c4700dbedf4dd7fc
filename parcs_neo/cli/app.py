"""The entry point, which turns every expected failure into one message and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from parcs_neo._errors import InputError, ParcsWarning
from parcs_neo._notices import Audience, as_notice
from parcs_neo._version import __version__
from parcs_neo.cli import commands

app = App(
    name="parcs-neo",
    help="Change points in trial-binned spike trains and behaviour.",
    version=__version__,
    help_format="plaintext",
    default_parameter=Parameter(negative=(), show_default=False, json_list=False),
)
app.command(commands.demo, sort_key=1)
app.command(commands.analyse, alias="analyze", sort_key=2)
app.command(commands.detect, sort_key=3)
app.command(commands.study, sort_key=4)
app.command(commands.inspect, sort_key=5)


def _run(words: Sequence[str]) -> int:
    command, bound, _ = app.parse_args(words, print_error=False, exit_on_error=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ParcsWarning)
        status = command(*bound.args, **bound.kwargs)
    sys.stdout.flush()
    audience: Audience = "keys" if command is commands.study else "flags"
    for message in dict.fromkeys(as_notice(note.message).worded(audience) for note in caught):
        print(f"Warning: {message}", file=sys.stderr)
    return status or 0


def _fail(message: str, status: int = 1) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A unit's name must not end a run on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(sys.argv[1:] if argv is None else [str(word) for word in argv])
    except CycloptsError as error:
        error.verbose = False
        return _fail(f"{' '.join(str(error).split())} See --help.", 2)
    except InputError as error:
        return _fail(as_notice(error).worded("flags"))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes standard output at exit, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(
            f"{place}{error.strerror or error}. Check the path, its permissions and the disk."
        )
    except MemoryError:
        return _fail("There is not enough memory. Select fewer units or trials, or wider bins.")
