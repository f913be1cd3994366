"""The one place where bytes become text."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOML_CURES = (
    ("overwrite|twice", "; give each key and table once"),
    (r"\\", "; write / between folders"),
    ("[\u00a0\u2018\u2019\u201c\u201d]", "; retype its spaces and quotes in a plain editor"),
    (r"\d ?%", '; put a percentage in quotes, as in "25%"'),
    (r"\b(True|False|TRUE|FALSE)\b", "; write true and false in lower case"),
    (r"= *-?(\d+,\d|\.\d)", "; write numbers as 0.5 and 1000"),
    ("at line", "; text, and a key with '+' or a space, need quotes"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: is no path; write / between folders") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_text(path: Path, notes: list[str] | None = None) -> str:
    """Text with plain newlines. Code pages agree on digits, so any is read as Windows-1252."""
    data = read_bytes(path)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        if notes is not None:
            notes.append(f"{path} is read as Windows-1252; if names look wrong, save it as UTF-8")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text, or a table as .xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        cure = next((cure for sign, cure in _TOML_CURES if re.search(sign, f"{error} {line}")), "")
        shown = f", in {line[:80]!r}" if line else ""
        raise InputError(f"{path}: is not valid TOML: {error}{shown}{cure}") from None
