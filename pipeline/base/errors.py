"""The failures that users are told about in a sentence rather than a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, flag, folder or cluster cannot be used as given."""


class RunError(RuntimeError):
    """A run had to stop. What it had finished is stored."""


class Decline(Exception):
    """Raised by a user's method, with a reason, for a problem that it does not price."""


def suggestion(word: object, choices: Iterable[object]) -> str:
    """The likeliest intended choice, or else all of them."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    close = difflib.get_close_matches(str(word).casefold(), names, 1)
    return f"did you mean {names[close[0]]!r}?" if close else f"use {', '.join(names.values())}"
