"""The command line. Commands are imported when called, so that `--help` answers at once."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from pipeline.base.errors import InputError, RunError
from pipeline.base.program import program


def _path(text: str) -> Path:
    """A shell leaves the ~ of --output=~/results as it is."""
    return Path(os.path.expanduser(text))


def _positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError("must be positive")
    return float(text)


def _count(text: str) -> int:
    if not text.isdigit() or not int(text):
        raise argparse.ArgumentTypeError("must be a whole number from 1")
    return int(text)


def _add_where(parser: argparse.ArgumentParser, workers: str) -> None:
    """The flags that say where to run."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", metavar="N", type=_count, help=workers)
    where.add_argument(
        "--scheduler",
        "--scheduler-file",
        metavar="ADDRESS",
        type=os.path.expanduser,
        help="a Dask address or scheduler file",
    )
    where.add_argument(
        "--cluster", metavar="FILE", type=_path, help="a TOML file with a [cluster] section"
    )
    for name in ("--tls-ca-file", "--tls-cert", "--tls-key"):
        parser.add_argument(
            name, metavar="FILE", type=os.path.expanduser, help="for a tls:// scheduler"
        )
    parser.add_argument(
        "--wait", metavar="SECONDS", type=_positive, help="how long to wait for a worker"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program(),
        description="Convergence studies of basket option pricing methods.",
        epilog="Exit status: 0 done, 1 a task failed or runs differ, 2 bad input, 130 interrupted.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    run = command("run", "compute what is missing of a study, and draw its report")
    plan = command("plan", "check a study; count its tasks, what is done, and the expected cost")
    for one in (run, plan):
        one.add_argument("study", metavar="STUDY", type=_path)
        one.add_argument("--output", metavar="DIR", help="default: outputs/<the study's name>")
        one.add_argument(
            "--only", metavar="EXPERIMENT", action="append", default=[], help="may be repeated"
        )
    plan.add_argument("--list", action="store_true", help="also list the tasks")
    _add_where(run, "default: one for each core")
    run.add_argument("--fresh", action="store_true", help="compute everything again")
    run.add_argument("--fail-fast", action="store_true", help="stop at the first failed task")

    command("report", "redraw figures, tables and report.html").add_argument(
        "folder", metavar="DIR", type=_path
    )
    command("status", "show how far a run has come").add_argument(
        "folder", metavar="DIR", type=_path
    )
    compare = command("compare", "list what changed between two runs")
    compare.add_argument("folders", metavar="DIR", type=_path, nargs=2)
    compare.add_argument("--times", action="store_true", help="also fail if the second is slower")
    price = command("price", "price the options or the trade sheet of a TOML file")
    price.add_argument("file", metavar="FILE", type=_path)
    price.add_argument(
        "--greeks",
        action="store_true",
        help="add the Greeks: delta, gamma and vega, or the file's `greeks`",
    )
    price.add_argument("--json", action="store_true", help="print JSON")
    price.add_argument(
        "--output",
        metavar="OUT",
        type=_path,
        help="write a .csv, .xlsx or .nc file, and keep records beside it to resume from",
    )
    price.add_argument("--fresh", action="store_true", help="take nothing from those records")
    price.add_argument("--rtol", metavar="R", type=_positive, help="in place of the file's rtol")
    _add_where(price, "default: this process for a short book, and every core for a long one")
    init = command("init", "copy a shipped example into this folder")
    init.add_argument(
        "example", metavar="EXAMPLE", nargs="?", default="quick", help="default: quick"
    )
    init.add_argument("--list", action="store_true", help="list the examples instead")
    command("compile", "compile every kernel now, as for a container or a cluster")
    return parser


def _how_to_resume(options: argparse.Namespace) -> str:
    if not (options.command == "run" or (options.command == "price" and options.output)):
        return ""
    again = "the same command" + " without --fresh" * options.fresh
    return f" Finished work is stored; {again} does what is missing."


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # it may lack the letters of a study's names
        sys.stdout.reconfigure(errors="backslashreplace")
    # A batch system's SIGTERM or a closed terminal must cancel queued jobs just as Ctrl-C does.
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    endings = [ending for ending in endings if signal.getsignal(ending) == signal.SIG_DFL]
    for ending in endings:
        signal.signal(ending, signal.default_int_handler)
    try:
        from pipeline.commands import actions

        status: int = getattr(actions, options.command)(options)
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as in `plan --list | head`; Python would complain again at its exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError) as error:
        print(f"error: {error}.{_how_to_resume(options)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"Interrupted.{_how_to_resume(options)}", file=sys.stderr)
        return 130
    finally:
        for ending in endings:
            signal.signal(ending, signal.SIG_DFL)
