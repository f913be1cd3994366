"""A run's folder: its stored definition, and safe ways to write into it."""

import json
from datetime import datetime
from pathlib import Path

from pipeline.base.errors import InputError
from pipeline.spec.study import FORMAT_VERSION, Definition

DEFINITION = "study.json"
UNFINISHED = ".unfinished"  # exists from the start of a run until its datasets are written


def set_aside(path: Path) -> Path:
    target = path.parent / "superseded" / f"{datetime.now():%Y%m%d-%H%M%S.%f}-{path.name}"
    target.parent.mkdir(exist_ok=True)
    return path.rename(target)


def check_format(version: object, path: Path) -> None:
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade basketlab"
        )


def stored_definition(folder: Path) -> Definition | None:
    path = folder / DEFINITION
    if not path.is_file():
        return None
    try:
        data = json.loads(path.read_text("utf-8"))
        check_format(data["format_version"], path)
        return Definition.model_validate(data, context="stored")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged; remove it and run the study again") from None
