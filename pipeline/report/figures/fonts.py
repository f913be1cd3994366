"""Fonts for a study's names, in whatever script they are."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

OWN_FONTS = ("STIXGeneral", "DejaVu Sans")  # they come with Matplotlib


@cache
def _files() -> dict[str, str]:
    """Each family's regular face, our own first. A last-resort font has only boxes."""
    regular = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400)
        and "lastresort" not in font.name.lower().replace(" ", "")
    }
    return {name: regular[name] for name in (*OWN_FONTS, *sorted(regular)) if name in regular}


@cache
def _characters(file: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError, ValueError):
        if (font := FT2Font(file)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()


@cache
def _family_with(char: str) -> str | None:
    return next((name for name, file in _files().items() if ord(char) in _characters(file)), None)


def _unusual(text: str) -> list[str]:
    return [char for char in dict.fromkeys(text) if not (char.isascii() or char.isspace())]


def families(text: str) -> list[str]:
    """Our own fonts, and then those of this machine that the text needs."""
    return list(dict.fromkeys([*OWN_FONTS, *filter(None, map(_family_with, _unusual(text)))]))


def missing(text: str) -> str:
    return "".join(char for char in _unusual(text) if not _family_with(char))


def plain(text: str) -> str:
    """Keep a name from being read as mathematics, and number the characters that no font has."""
    numbers = {ord(char): f"[U+{ord(char):04X}]" for char in missing(text)}
    return " ".join(text.split()).translate(numbers).replace("$", r"\$")
