"""Words and numbers as LaTeX. Whatever a name holds, it compiles and runs no command."""

import math
import re
import unicodedata
from functools import lru_cache

from pipeline.report.tables.table import Entry, Number, Phrase

_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa mu nu xi pi rho sigma tau phi omega"
_SPECIAL = (
    {char: "\\" + char for char in "&%$#_{}"}
    | {unicodedata.lookup(f"greek small letter {name}"): f"$\\{name}$" for name in _GREEK.split()}
    # These need a font encoding that is not LaTeX's default.
    | {char: rf"{{\fontencoding{{T1}}\selectfont {char}}}" for char in '"ĄąĘęĮįǪǫŲųÐðÞþĐđŊŋ«»„'}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
        "λ": r"$\lambda$",
        "²": "$^2$",
        "₁": "$_1$",
        "₂": "$_2$",
        "₃": "$_3$",
        "†": r"\dag{}",
    }
)
# pdfLaTeX stops at a character that no loaded package defines. This prints its number instead.
GLYPH = (
    r"\def\glyph#1#2{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else{[}U+#2]\fi\fi}%"
)
LONGEST_WORD = 20  # characters; a longer one, such as a path, may break anywhere


def _character(char: str) -> str:
    if char in _SPECIAL:
        return _SPECIAL[char]
    if not char.isprintable():
        return f"{{[}}U+{ord(char):04X}]"
    return char if char.isascii() else rf"\glyph{{{char}}}{{{ord(char):04X}}}"


@lru_cache(maxsize=4096)
def _words(text: str) -> str:
    words = re.split(r"\s+", unicodedata.normalize("NFC", text))
    joined = " ".join(
        (r"\allowbreak{}" * (len(word) > LONGEST_WORD)).join(map(_character, word))
        for word in words
    )
    return re.sub(r"\\lambda\$\$_(\d)\$\$\^2", r"\\lambda_\1^2", joined)  # stacks the two


def _number(number: Number) -> str:
    if not math.isfinite(number.value):
        return "--"
    digits, _, power = number.digits.partition("e")
    digits = digits.replace(",", "{,}").replace("%", r"\%")
    if power:
        digits = ("" if digits == "1" else digits + r"\times") + f"10^{{{int(power)}}}"
    return f"${digits}${_words(number.mark)}"


def tex(entry: Entry) -> str:
    if isinstance(entry, Phrase):
        return "".join(map(tex, entry))
    return _number(entry) if isinstance(entry, Number) else _words(entry)
