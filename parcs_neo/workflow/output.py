"""Checking an output folder before the work that would fill it."""

import os
from pathlib import Path

from parcs_neo._errors import InputError


def check_output(output: str | os.PathLike[str]) -> Path:
    """The folder, if it can be written. It is not made yet, so a failed run leaves nothing."""
    folder = Path(os.path.expanduser(output))  # noqa: PTH111 (Path's raises for "~a")
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir():
        raise InputError(f"The results cannot go in {output}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"The results cannot go in {output}: {nearest} may not be written. Choose another "
            "folder, or change its permissions."
        )
    return folder
