"""The failures that users are told about in a sentence rather than a traceback."""

import re
from collections.abc import Iterable


class InputError(ValueError):
    """A file, flag, folder or cluster cannot be used as given. The message names the cause.

    Examples
    --------
    >>> import pipeline
    >>> pipeline.run("study.toml", workers=0)
    Traceback (most recent call last):
    pipeline.base.errors.InputError: workers is 0; give a whole number from 1
    """


class RunError(RuntimeError):
    """A run had to stop. What it had finished is stored, and the same call resumes it.

    Examples
    --------
    >>> import pipeline
    >>> def run_or_load(study, folder):
    ...     try:
    ...         return pipeline.run(study, folder)
    ...     except pipeline.RunError:
    ...         return pipeline.load(folder)
    """


class Decline(Exception):
    """Raised by a user's method, with a reason, for a problem that it does not price.

    The report shows the reason, and the cell does not count as failed.

    Examples
    --------
    >>> from engine import Basket, BlackScholes
    >>> from pipeline import Decline
    >>> def price(option, model, points):
    ...     if len(model.spots) > 1:
    ...         raise Decline("one asset only")
    >>> price(Basket(100, 1), BlackScholes([100, 100], 0.2, 0.5), points=64)
    Traceback (most recent call last):
    pipeline.base.errors.Decline: one asset only
    """


def _shared(one: str, other: str) -> int:
    """How many letters both begin with."""
    shorter = min(len(one), len(other))
    return next((k for k in range(shorter) if one[k] != other[k]), shorter)


def _one_slip(typed: str, meant: str) -> bool:
    """Whether two letters were swapped, or one was added, dropped or changed."""
    start = _shared(typed, meant)
    end = _shared(typed[start:][::-1], meant[start:][::-1])
    wrong, right = typed[start : len(typed) - end], meant[start : len(meant) - end]
    if len(wrong) == 2 and wrong == right[::-1]:
        return wrong.isalpha()
    if not start or max(len(wrong), len(right)) > 1 or not (wrong + right).isalpha():
        return False  # date is not rate, and CS2 is not CS
    # In a short word one letter makes another word: size is not side.
    return max(len(typed), len(meant)) >= (5 if wrong and right else 4)


def _words(name: object) -> list[str]:
    return re.findall(r"-?\d+(?:\.\d+)?|[^\W\d_]+", str(name).casefold())


def misspelt(word: object, choices: Iterable[object]) -> str | None:
    """The one choice that this word is a slip of the keyboard for.

    Looking alike is not enough: whoever is offered best_of for worst_of gets a wrong price.
    """
    typed, same, close = _words(word), [], []
    for choice in dict.fromkeys(map(str, choices)):
        meant = _words(choice)
        if typed and "".join(typed) == "".join(meant):
            same.append(choice)
        elif len(typed) == len(meant):
            pairs = [(a, b) for a, b in zip(typed, meant, strict=True) if a != b]
            if len(pairs) == 1:
                a, b = pairs[0]
                if _one_slip(a, b) or (b.endswith("s") and _one_slip(a, b[:-1])):
                    close.append(choice)
    return found[0] if len(found := same or close) == 1 else None


def listing(choices: Iterable[object], most: int = 60) -> str:
    names = list(dict.fromkeys(map(str, choices)))
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def suggestion(word: object, choices: Iterable[object]) -> str:
    """The choice that was meant, if that is plain, or else all of them."""
    choices = list(choices)
    meant = misspelt(word, choices)
    return f"did you mean {meant!r}?" if meant else f"use {listing(choices)}"
