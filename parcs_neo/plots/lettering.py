"""Text that fits its place. It is wrapped, never shortened: a part can mean the opposite."""

import re
import warnings
from collections.abc import Iterator
from functools import lru_cache

from matplotlib.font_manager import FontProperties, findfont
from matplotlib.textpath import text_to_path

# Hinting makes text a little wider on a screen than in print.
SLACK = 1.05
# A line's height, in units of the font's size.
LINE = 1.25
# Lines end after a space or the punctuation inside a name, and only at need inside "p = 0.01".
_BREAKS = re.compile(r"(?<=[^=<] )(?![=< ])|(?<=[^\W_][_/-])(?=\w)")
# Some of a number is another number, so one of ordinary length may overrun its room.
_NUMBER = re.compile(r"\W{0,2}\d[\d.,]{0,9}\W*")


def one_line(name: object) -> str:
    """A user's name, whole, without its line breaks and control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in str(name))


def width_of(text: str, font: FontProperties) -> float:
    """The width of the longest line, in points."""
    # What "sans-serif" stands for can change, so the font's file is part of the cache's key.
    face = tuple(font.get_family()), findfont(font), font.get_weight()
    widest = max(sum(_advance(letter, *face) for letter in line) for line in text.split("\n"))
    return SLACK * font.get_size_in_points() * widest


@lru_cache(maxsize=4096)
def _advance(letter: str, family: tuple[str, ...], file: str, weight: int | str) -> float:
    font = FontProperties(family=list(family), weight=weight, size=100)
    with warnings.catch_warnings():
        # Letters that the font lacks are reported when the figure is saved.
        warnings.simplefilter("ignore")
        between, without = (
            text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
            for text in (f"|{letter}|", "||")
        )
    return (between - without) / 100


def longest_word(text: str, font: FontProperties) -> float:
    """The least room, in points, in which no word has to be broken."""
    return max(width_of(word.strip(), font) for word in _BREAKS.split(text))


def wrap(text: str, room: float, font: FontProperties) -> str:
    """All of the text, on lines of at most `room` points. A broken word gets a hyphen."""
    room = max(room, 3 * font.get_size_in_points())
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in _words(paragraph, room, font):
            if line and width_of((line + word).rstrip(), font) > room:
                lines.append(line.rstrip())
                line = ""
            line += word
            while width_of(line.rstrip(), font) > room and not _NUMBER.fullmatch(line):
                n = 1
                while width_of(line[: n + 1] + "-", font) <= room:
                    n += 1
                n = max(min(n, len(line.rstrip()) - 3), 1)
                lines.append(line[:n] + "-")
                line = line[n:]
        lines.append(line)
    return "\n".join(lines)


def _words(paragraph: str, room: float, font: FontProperties) -> Iterator[str]:
    for word in _BREAKS.split(paragraph):
        yield from re.split("(?<= )", word) if width_of(word.rstrip(), font) > room else [word]


def height_of(text: str, font: FontProperties) -> float:
    """In points, and zero for no text."""
    return LINE * font.get_size_in_points() * (text.count("\n") + 1) if text else 0.0
