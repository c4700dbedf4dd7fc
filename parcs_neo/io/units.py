"""Choosing among a file's units by what is known of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parcs_neo.io.conditions import matching_columns, names_values
from parcs_neo.io.facts import Facts, plain_facts, scalar
from parcs_neo.io.source import Source


def report_left_out(source: Source, names: Sequence[str], total: int, reason: str) -> None:
    if len(names):
        source.warn(
            "units_left_out",
            "Left out {n} of {total} units of {source} ({reason}): {names}.",
            n=len(names),
            total=total,
            reason=reason,
            names=names,
        )


def chosen_units(
    source: Source, known: Mapping[str, Mapping[str, Any]], *, without_noise: bool = False
) -> dict[str, Facts]:
    """The annotations of the units that `select` keeps, from all that is known of each.

    With `without_noise`, those with the label "noise" are kept only if they are asked for.
    """
    facts = {name: plain_facts(values) for name, values in known.items()}
    if source.unit_table:
        facts = source.unit_table.added_to(facts)
    names = np.array(list(facts), dtype=object)
    # A column with no value at all can still be named, as it can in the session next to this.
    named = (*known.values(), *facts.values(), getattr(source.unit_table, "columns", ()))
    columns = dict.fromkeys(["unit", *(key for own in named for key in own)])

    def load(column: str) -> Any:
        own = (facts[name].get(column, scalar(known[name].get(column))) for name in facts)
        return names if column == "unit" else list(own)

    keep = matching_columns(names.size, columns, load, source.select, source)
    report_left_out(source, names[~keep].tolist(), names.size, "not selected")
    asked = ("label", "group", "quality", "unit_classification", "unit")
    if without_noise and not names_values(source.select, asked):
        noise = keep & np.array([own.get("label") == "noise" for own in facts.values()], bool)
        report_left_out(source, names[noise].tolist(), names.size, "labelled noise")
        keep &= ~noise
        if noise.any() and not keep.any():
            raise source.error("Every cluster of {source} is labelled noise. Check its curation.")
    if any("label" in own for own in facts.values()):
        facts = {name: {"label": "unlabelled"} | own for name, own in facts.items()}
    return {name: facts[name] for name in names[keep]}
