"""The name of the command."""

import sys
from pathlib import Path

_AS_MODULE = "basketlab", "__main__.py"


def program() -> str:
    """As the user called it, so that a hint can be typed as it stands."""
    called = Path(sys.argv[0])
    if called.stem == "basketlab":
        return "basketlab"
    return "python -m basketlab" if called.parts[-2:] == _AS_MODULE else "python -m pipeline"
