"""A whole run: spec -> plan -> Dask -> task records -> datasets -> report."""

import os
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline import changes
from pipeline.errors import InputError, RunError, suggestion
from pipeline.execution.tasks import Work
from pipeline.plan import Cells, Status, expand
from pipeline.spec.study import Definition, about, read_study
from pipeline.storage.folder import DEFINITION, locked, stored_definition, write_text
from pipeline.storage.records import Journal, Results
from pipeline.terminal import duration, progress_bar, say, show_table

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.execution.cluster import Target
    from pipeline.storage.netcdf import Datasets

Plan = dict[str, Cells]


def output_folder(study: Path, output: str | os.PathLike[str] | None) -> Path:
    return Path(output) if output else Path("outputs", study.stem)


def prepare(path: Path, only: Sequence[str]) -> tuple[Definition, Plan, list[str]]:
    """Check the whole study. Return it, its cells, and the experiments to run."""
    definition = read_study(path)
    with about(str(path)):
        plan = expand(definition)
        for name in only:
            if name not in plan:
                raise InputError(f"has no experiment {name!r}; {suggestion(name, plan)}")
        for name, cells in plan.items():
            with about(f"experiments.{name}"):
                cells.rehearse()
    return definition, plan, list(dict.fromkeys(only or plan))


def explain(definition: Definition, results: Results, folder: Path) -> None:
    """Say what has changed since the folder's last run, and what that leaves unused."""

    def facts(source: Definition, name: str) -> dict[str, object]:
        methods = {label: method.model_dump() for label, method in source.methods.items()}
        return changes.facts(
            source.study.experiments[name].model_dump(), methods, source.study.seed
        )

    for note in definition.notes:
        say(f"Note: {note}")
    if before := stored_definition(folder):
        if before.engine_code != definition.engine_code:
            say("The engine's code changed, so its results are computed again.")
        for name in definition.study.experiments:
            if name in before.study.experiments:
                for line in changes.differences(facts(before, name), facts(definition, name)):
                    say(f"{name}: {line}")
    if results.damaged:
        say(f"Dropped {results.damaged} half-written record(s); their cells count as not done.")
    if results.uncovered:
        say(
            f"{results.uncovered:,} stored cells are not part of this study; the records keep them."
        )


def show_tally(results: Results) -> None:
    tallies = {name: results.tally(cells) for name, cells in results.plan.items()}
    header = [status.name.replace("_", " ") for status in next(iter(tallies.values()))]
    rows = [[name, sum(tally.values()), *tally.values()] for name, tally in tallies.items()]
    show_table(["experiment", "tasks", *header], rows)


def _compute(
    work: Work, journal: Journal, target: "Target", time_limit: float, fail_fast: bool
) -> None:
    from pipeline.execution.cell import load_kernels
    from pipeline.execution.cluster import connected
    from pipeline.execution.dispatch import Dispatcher

    load_kernels()  # once, here, rather than in every worker at the same time
    with connected(target, journal.path.parent) as client:
        start = time.monotonic()
        with progress_bar(work.count, work.seconds) as advance:
            dispatcher = Dispatcher(
                client, journal, time_limit, fail_fast, target.patience, advance
            )
            effort = dispatcher.run(work.batches())
        busy = effort.computing / max(effort.offered, effort.computing, 1e-9)
        took = duration(time.monotonic() - start)
        say(f"Ran {effort.tasks:,} batches in {took}; the workers computed for {busy:.0%} of it.")


def execute(
    path: Path, folder: Path, target: "Target", only: Sequence[str], fresh: bool, fail_fast: bool
) -> tuple["Datasets", bool]:
    """Run what is missing. Return the datasets, and whether every task succeeded."""
    definition, plan, names = prepare(path, only)
    if not (target.client or target.scheduler or target.workers or target.queue):
        target.queue = definition.study.cluster
    from pipeline.report import write_report
    from pipeline.storage.netcdf import UNFINISHED, assemble, save

    with locked(folder):
        try:
            results = Results.read(plan, folder)
            explain(definition, results, folder)
            (folder / UNFINISHED).touch()
            write_text(folder / DEFINITION, definition.model_dump_json())
            with closing(Journal(folder, results)) as journal:
                for cells in (plan[name] for name in names if fresh):
                    problems = [problem.key for problem in cells.problems]
                    journal.write([{"forget": problems, "methods": cells.method_keys}])
                work = Work(results, names)
                say(f"{work.count:,} tasks to compute.")
                if work.count:
                    _compute(work, journal, target, definition.study.time_limit, fail_fast)
            datasets = assemble(results)
            save(datasets, folder, say)
            (folder / UNFINISHED).unlink()
            show_tally(results)
            write_report(datasets, folder)
        except OSError as error:
            raise RunError(f"{error.filename or folder}: {error.strerror or error}") from None
    return datasets, not any(results.tally(plan[name])[Status.failed] for name in names)


def run(
    study: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    only: str | Sequence[str] = (),
    fresh: bool = False,
    fail_fast: bool = False,
) -> "Datasets":
    """Run a study file as the command does, and return its datasets by experiment.

    A `client` is used and left open; without one, `workers` processes start on this machine. A
    failed cell raises nothing: its `status` says so.
    """
    from pipeline.execution.cluster import Target

    path, names = Path(study), [only] if isinstance(only, str) else only
    target = Target(client=client, workers=workers)
    return execute(path, output_folder(path, output), target, names, fresh, fail_fast)[0]
