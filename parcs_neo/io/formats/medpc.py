"""MED-PC's annotated text: for each box a header, then arrays named by letters.

The lab's own program decides what an array holds and in what unit, so the user must name them.
"""

import re
from collections import Counter
from collections.abc import Mapping

import neo
import numpy as np

from parcs_neo._errors import not_among
from parcs_neo._labels import as_list, text_of
from parcs_neo.io.events.log import as_event
from parcs_neo.io.source import Source
from parcs_neo.io.text.encoding import decode_head, read_text
from parcs_neo.io.times import events_in_seconds

Arrays = dict[str, np.ndarray]

_START = re.compile(r"^Start Date:", re.M)
_LETTER = re.compile(r"([A-Z]):(.*)")
_ROW = re.compile(r"([0-9]{1,9}):((?:\s+-?[0-9]+(?:\.[0-9]*)?)+)")
_END_OF_ARRAY = -987.987


def recognises(source: Source, head: bytes) -> bool:
    text = decode_head(head)
    return bool(_START.search(text) and re.search(r"^MSN:", text, re.M))


def _sessions(source: Source) -> dict[str, str]:
    """The text of each box by subject; a subject's several sessions are name/1, name/2, ..."""
    texts = _START.split(read_text(source))[1:]
    if not texts:
        raise source.error(
            "{source} has no 'Start Date:' line. Save it in MED-PC's annotated form."
        )
    found = [re.search(r"^Subject:(.*)", text, re.M) for text in texts]
    subjects = [(match[1].strip() if match else "") or "unnamed" for match in found]
    total = Counter(subjects)
    return {
        name if total[name] == 1 else f"{name}/{subjects[: index + 1].count(name)}": texts[index]
        for index, name in enumerate(subjects)
    }


def _arrays(text: str, source: Source) -> Arrays:
    values: dict[str, list[float]] = {}
    letter = None
    for line in map(str.strip, text.split("\n")):
        if heading := _LETTER.fullmatch(line):
            letter = None if heading[2] else heading[1]
            if letter in values:
                raise source.error(
                    "{source} is damaged: a box has two arrays {letter}.", letter=letter
                )
            if letter:
                values[letter] = []
        elif letter and line and not line.startswith(("\\", "File:")):
            row = _ROW.fullmatch(line)
            if row is None or int(row[1]) != len(values[letter]):
                raise source.error(
                    "{source} is damaged or truncated in array {letter}, at {line!r}. Copy it "
                    "again.",
                    letter=letter,
                    line=line,
                )
            values[letter].extend(map(float, row[2].split()))
    arrays = {}
    for name, cells in values.items():
        array = np.array(cells[: cells.index(_END_OF_ARRAY)] if _END_OF_ARRAY in cells else cells)
        arrays[name] = array[array != 0]
    return arrays


def _box(source: Source) -> Arrays:
    sessions = _sessions(source)
    if source.subject is None and len(sessions) > 1:
        first = next(iter(sessions))
        raise source.needs(
            "{source} holds {n} sessions: {sessions:40}. Choose one, as in `subject={subject}`.",
            {"subject": first},
            n=len(sessions),
            sessions=sessions,
        )
    subject = next(iter(sessions)) if source.subject is None else text_of(source.subject)
    if subject not in sessions:
        raise not_among("subject", subject, sessions, source)
    return _arrays(sessions[subject], source)


def _rises(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((values > 0).all() and (steps >= 0).all() and (steps == 0).sum() <= steps.size / 2)


def _has_codes(values: np.ndarray) -> bool:
    """Whether the decimals are a few recurring codes, as in the time.code convention."""
    codes = np.unique(np.round(values % 1 * 1000))
    return values.size >= 30 and codes.size <= min(25, values.size / 4) and bool((codes % 50).any())


def _labels(arrays: Arrays, source: Source) -> dict[str, str]:
    if isinstance(source.arrays, Mapping) and source.arrays:
        return {
            str(letter).upper(): text_of(name or letter) for letter, name in source.arrays.items()
        }
    if source.arrays:
        return {str(letter).upper(): str(letter).upper() for letter in as_list(source.arrays)}
    likely = [name for name, values in arrays.items() if values.size > 1 and _rises(values)]
    sizes = [f"{name} ({arrays[name].size})" for name in likely]
    cue = {likely[0] if likely else "A": "cue"}
    raise source.needs(
        "MED-PC does not record which arrays of {source} hold times. These rise as times do: "
        "{sizes:26}. Check them in the program that ran the box, and name them, as in "
        "`arrays={cue}`.",
        {"arrays": likely} if likely else {},
        sizes=sizes,
        cue=cue,
    )


def read_events(source: Source) -> neo.Event:
    arrays = _box(source)
    labels = _labels(arrays, source)
    for letter in labels:
        if letter not in arrays:
            raise not_among("array", letter, arrays, source)
        if not _rises(arrays[letter]) or _has_codes(arrays[letter]):
            raise source.error(
                "Array {letter} of {source} is not a list of rising times: it may hold counters, "
                "intervals, or times joined with event codes. Leave it out of `arrays`, or export "
                "a table of time and event.",
                letter=letter,
            )
        if not arrays[letter].size:
            source.warn("empty_array", "Array {letter} of {source} holds no events.", letter=letter)
    times = np.concatenate([arrays[letter] for letter in labels])
    names = np.repeat(list(labels.values()), [arrays[letter].size for letter in labels])
    return as_event(events_in_seconds(times, source), names, source)
