"""The name of the command."""

import sys
from pathlib import Path


def program() -> str:
    """As the user called it, so that a hint can be typed as it stands."""
    return "basketlab" if Path(sys.argv[0]).stem == "basketlab" else "python -m pipeline"
