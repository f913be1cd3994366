"""A whole run: spec -> plan -> Dask -> task records -> datasets -> report."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.analysis import changes
from pipeline.base.errors import InputError, RunError, suggestion
from pipeline.base.files import write_text
from pipeline.base.terminal import progress_bar, say
from pipeline.commands.listing import show_tally
from pipeline.execution.batches import Batches
from pipeline.execution.collector import Collector
from pipeline.execution.progress import Progress
from pipeline.execution.study.backlog import Backlog
from pipeline.execution.study.store import StudyStore
from pipeline.execution.study.warm_up import warm_up
from pipeline.execution.target import Target, target_of
from pipeline.plan.cells import Cells, Status, expand
from pipeline.plan.rehearsal import rehearse
from pipeline.spec.study import Definition, about, read_study
from pipeline.storage.folder import DEFINITION, UNFINISHED, stored_definition
from pipeline.storage.lock import locked
from pipeline.storage.records import Journal, Results

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.execution.pool import Pool
    from pipeline.storage.netcdf import Datasets

Plan = dict[str, Cells]
Source = Path | Mapping[str, Any]  # a study file, or what it would hold


def output_folder(study: Source, output: str | os.PathLike[str] | None) -> Path:
    if output:
        return Path(os.path.expanduser(output))
    return Path("outputs", study.stem if isinstance(study, Path) else "study")


def prepare(study: Source, only: Sequence[str]) -> tuple[Definition, Plan, list[str]]:
    """Check the whole study. Return it, its cells, and the experiments to run."""
    definition = read_study(study)
    with about(str(study) if isinstance(study, Path) else "the study"):
        plan = expand(definition)
        for name in only:
            if name not in plan:
                raise InputError(f"has no experiment {name!r}; {suggestion(name, plan)}")
        for name, cells in plan.items():
            with about(f"experiments.{name}"):
                rehearse(cells)
    return definition, plan, list(dict.fromkeys(only or plan))


def take_stock(definition: Definition, plan: Plan, folder: Path) -> Results:
    """Read the records. Say what has changed since the last run, and what that leaves unused."""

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
    results = Results.read(plan, folder)
    if results.damaged:
        say(f"Dropped {results.damaged} half-written record(s); their cells count as not done.")
    if results.uncovered:
        say(
            f"{results.uncovered:,} stored cells are not part of this study; the records keep them."
        )
    return results


def _compute(
    backlog: Backlog, store: StudyStore, pool: "Pool", time_limit: float, fail_fast: bool
) -> None:
    from pipeline.execution.dispatch import Dispatcher

    start = time.monotonic()
    with progress_bar() as show:
        # References go first, since an unfinished run shows no errors without them.
        batches = Batches(backlog.groups, backlog.extras.values())
        collector = Collector(Progress(batches, show, "tasks"), store, fail_fast)
        effort = Dispatcher(pool, collector, time_limit).run()
    say(effort.describe(time.monotonic() - start))
    if collector.stopped:
        say("Stopped at the first failure.")


def _complete(
    definition: Definition,
    results: Results,
    folder: Path,
    target: Target,
    names: list[str],
    fresh: bool,
    fail_fast: bool,
) -> None:
    from pipeline.execution.cluster import connected

    forgotten = [
        {"forget": cells.problem_keys, "methods": cells.method_keys}
        for cells in (results.plan[name] for name in names if fresh)
    ]
    for record in forgotten:
        results.add(record)
    backlog, limit = Backlog(results, names), definition.study.time_limit
    say(f"{backlog.describe()}.")
    with ExitStack() as stack:
        if backlog.count:
            if not (target.client or target.scheduler):
                warm_up(results.plan[name] for name in names)
            pool = stack.enter_context(connected(target, folder))
        # Only now does the folder change, so that a cluster that cannot be used leaves it alone.
        (folder / UNFINISHED).touch()
        write_text(folder / DEFINITION, definition.model_dump_json())
        journal = stack.enter_context(closing(Journal(folder, results.length)))
        journal.write(forgotten)
        if backlog.count:
            _compute(backlog, StudyStore(journal, results), pool, limit, fail_fast)


def execute(
    study: Source, folder: Path, target: Target, only: Sequence[str], fresh: bool, fail_fast: bool
) -> tuple["Datasets", bool]:
    """Run what is missing. Return the datasets, and whether every task succeeded."""
    definition, plan, names = prepare(study, only)
    if not target.is_named:
        target.queue = definition.study.cluster
    from pipeline.report import write_report
    from pipeline.storage.netcdf import assemble, save

    with locked(folder):
        try:
            results = take_stock(definition, plan, folder)
            _complete(definition, results, folder, target, names, fresh, fail_fast)
            datasets = assemble(results)
            save(datasets, folder, say)
            (folder / UNFINISHED).unlink()
            show_tally(results)
            write_report(datasets, folder)
        except OSError as error:
            raise RunError(f"{error.filename or folder}: {error.strerror or error}") from None
    return datasets, not any(results.tally(plan[name])[Status.failed] for name in names)


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    only: str | Sequence[str] = (),
    fresh: bool = False,
    fail_fast: bool = False,
) -> "Datasets":
    """Run a study as the command does. Finished cells are kept, so a second call resumes it.

    Parameters
    ----------
    study : path or dict
        A study file, or a dict of what it would hold. A dict's paths start from the working folder.
    output : path, optional
        The run's folder. The default is outputs/ and the file's name, or outputs/study for a dict.
    client : distributed.Client, optional
        It is used, and left open.
    workers : int, optional
        Without a client, this many processes start on this machine.
    only : str or sequence of str, optional
        The experiments to run. The default is all.
    fresh : bool, default False
        Whether to compute every cell again.
    fail_fast : bool, default False
        Whether to stop at the first failed cell. Otherwise only its `status` says so.

    Returns
    -------
    dict of xarray.Dataset
        By experiment.

    Examples
    --------
    >>> import pipeline
    >>> experiment = {"methods": ["QMC"], "dimensions": [2], "points": [64], "figures": []}
    >>> datasets = pipeline.run({"experiments": {"a": experiment}}, "out", workers=1)
    6 tasks to compute...
    Report: out/report.html
    >>> list(datasets)
    ['a']
    """
    target = target_of(client, workers)
    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(f"study is {study!r:.80}; give the path of a study file, or a dict")
    source = study if isinstance(study, Mapping) else Path(os.path.expanduser(study))
    names = [only] if isinstance(only, str) else only
    return execute(source, output_folder(source, output), target, names, fresh, fail_fast)[0]
