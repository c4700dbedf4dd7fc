"""Flags made from the fields of `Settings`, so that they always match a study file's keys."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Annotated, Any, TypeVar, get_args, get_origin

from cyclopts import Group, Parameter

from parcs_neo.workflow.settings import GROUPS, Choices, Settings
from parcs_neo.workflow.values import KINDS

Command = TypeVar("Command", bound=Callable[..., Any])

PANELS = {title: Group(title, sort_key=n) for n, title in enumerate(GROUPS)}
_ALIASES = {"behaviour": "--behavior"}


def flag(name: str) -> Any:
    """The annotation that makes a setting a flag."""
    about = next(entry.metadata for entry in fields(Settings) if entry.name == name)
    kind = KINDS[name]
    several = kind == Choices or (get_origin(kind) is tuple and ... in get_args(kind))
    parameter = Parameter(
        help=about["help"],
        group=PANELS[about["group"]],
        alias=_ALIASES.get(name),
        consume_multiple=1 if several else None,
    )
    return Annotated[(list[str] if several else kind) | None, parameter]


def with_settings(names: Sequence[str]) -> Callable[[Command], Command]:
    """Give a command these settings as flags. It receives those that were given, as keywords."""

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        parameters = [entry for entry in own if entry.kind is not entry.VAR_KEYWORD] + [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag(name)
            )
            for name in names
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {entry.name: entry.annotation for entry in parameters}
        return command

    return decorate
