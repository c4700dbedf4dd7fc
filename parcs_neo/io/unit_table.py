"""The user's table of units, which adds facts to the units of any source, by their names."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from parcs_neo._errors import input_error, warn
from parcs_neo._labels import natural, text_of
from parcs_neo.io.facts import Facts, plain_facts, scalar
from parcs_neo.io.text.column_names import UNIT, find_column

#: What the column of the units' names can be called.
NAME = (*UNIT, "id", "name")


def _named_rows(frame: pd.DataFrame, where: object) -> tuple[pd.DataFrame, str]:
    """The table and its column of names. Plain row numbers name nothing: units get left out."""
    frame = frame.rename(columns=str)
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()]
        raise input_error("{where} has several columns {it}. Keep one.", where=where, it=twice)
    if column := find_column(frame, NAME, where):
        return frame, column
    index = frame.index
    if find_column([str(index.name)], NAME, where) or index.inferred_type == "string":
        return frame.assign(unit=index), "unit"
    raise input_error(
        "{where} has no column named unit, but only: {columns}. Add one with each unit's name.",
        where=where,
        columns=frame.columns,
    )


def _as_number(name: str) -> str:
    whole = re.fullmatch(r"0*([0-9]+)(\.0*)?", name)
    return whole[1] if whole else name


def _are_renumbered(ours: Collection[str], theirs: Collection[str]) -> bool:
    """Whether two lists of numbers differ only in that one counts from 0 and the other from 1."""
    ours, theirs = [*map(_as_number, ours)], [*map(_as_number, theirs)]
    if len(ours) != len(theirs) or not all(name.isdecimal() for name in (*ours, *theirs)):
        return False
    pairs = zip(sorted(map(int, ours)), sorted(map(int, theirs)), strict=True)
    return {one - other for one, other in pairs} in ({1}, {-1})


@dataclass(frozen=True)
class UnitTable:
    where: object
    columns: tuple[str, ...]
    rows: Mapping[str, Facts]

    @classmethod
    def of(cls, frame: pd.DataFrame, where: object) -> "UnitTable":
        frame, column = _named_rows(frame, where)
        others, rows = frame.drop(columns=column), dict[str, Facts]()
        if others.empty:
            raise input_error(
                "{where} says nothing of its units. It needs a row for each, and a column such as "
                "area beside their names.",
                where=where,
            )
        cells = zip(*(own.to_numpy() for _, own in others.items()), strict=True)
        blank, twice = 0, []
        for cell, values in zip(frame[column], cells, strict=True):
            name, facts = text_of(cell), plain_facts(dict(zip(others, values, strict=True)))
            if scalar(cell) is None:
                blank += 1
            elif name not in rows:
                rows[name] = facts
            elif rows[name] == facts:
                twice.append(name)
            else:
                raise input_error(
                    "{where} has rows that disagree on unit {name}. Give each unit one row, and "
                    "each session a table of its own if they use the same names.",
                    where=where,
                    name=name,
                )
        if blank:
            warn(
                "rows_left_out",
                "Left out {n:# row} of {where} with no unit's name.",
                n=blank,
                where=where,
            )
        if twice:
            warn(
                "rows_left_out",
                "{where} repeats the rows of {names}. Each counts once.",
                where=where,
                names=dict.fromkeys(twice),
            )
        keys = dict.fromkeys([*others, *(key for facts in rows.values() for key in facts)])
        return cls(where, tuple(keys), rows)

    def _rows_for(self, names: Collection[str]) -> Mapping[str, Facts]:
        """The rows under the recording's spelling of whole numbers: 007 and 7.0 are its 7."""
        ours = {_as_number(name): name for name in names}
        rows = {ours.get(_as_number(name), name): row for name, row in self.rows.items()}
        if len(ours) < len(names) or len(rows) < len(self.rows):
            rows = dict(self.rows)
        spare = [name for name in rows if name not in names]
        if len(spare) == len(rows) or _are_renumbered(names, rows):
            raise input_error(
                "{where} does not call the units as the recording does: it has {theirs:4}, and the "
                "recording has {ours:4}. Use the recording's names in the table.",
                where=self.where,
                theirs=sorted(self.rows, key=natural),
                ours=sorted(names, key=natural),
            )
        if spare:
            warn(
                "unit_rows_unused",
                "{where} has {n:# row} for units that are not among those given: {names}.",
                where=self.where,
                n=len(spare),
                names=spare,
            )
        if absent := [name for name in names if name not in rows]:
            warn(
                "units_not_in_table",
                "{where} has no row for {n:# unit}: {names}.",
                where=self.where,
                n=len(absent),
                names=absent,
            )
        return rows

    def added_to(self, facts: Mapping[str, Facts]) -> dict[str, Facts]:
        """Each unit's facts with its row, which overrules them wherever it has a value."""
        rows = self._rows_for(facts)
        merged = {name: own | rows.get(name, {}) for name, own in facts.items()}
        changed = {
            (key, name): None
            for name, own in facts.items()
            for key, value in own.items()
            if text_of(merged[name][key]) != text_of(value)
        }
        if changed:
            warn(
                "unit_facts_overruled",
                "{where} overrules the recording on the {keys} of {names}.",
                where=self.where,
                keys=dict.fromkeys(key for key, _ in changed),
                names=dict.fromkeys(name for _, name in changed),
            )
        return merged
