"""One function for each command. Each imports what it needs, and returns the exit status."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.base.errors import InputError
from pipeline.base.terminal import duration, say

if TYPE_CHECKING:
    from pipeline.execution.target import Target


def _target(options: Namespace) -> "Target":
    from pipeline.execution.target import Target
    from pipeline.inputs.text import parse_toml, read_text
    from pipeline.spec.messages import validated
    from pipeline.spec.schema import ClusterFile

    tls = options.tls_ca_file, options.tls_cert, options.tls_key
    if any(tls) and not options.scheduler:
        raise InputError("the TLS files are for --scheduler; give its address too")
    target = Target(None, options.workers, options.scheduler, tls, None, options.wait)
    if options.cluster:
        file = options.cluster
        target.queue = validated(ClusterFile, parse_toml(read_text(file), file), file).cluster
    return target


def run(options: Namespace) -> int:
    from pipeline.commands.runner import execute, output_folder

    path, target = options.study, _target(options)
    folder = output_folder(path, options.output)
    return int(not execute(path, folder, target, options.only, options.fresh, options.fail_fast)[1])


def plan(options: Namespace) -> int:
    from pipeline.commands.listing import list_tasks, show_tally
    from pipeline.commands.runner import output_folder, prepare, take_stock
    from pipeline.execution.study.backlog import Backlog

    path = options.study
    folder = output_folder(path, options.output)
    definition, cells, names = prepare(path, options.only)
    results = take_stock(definition, cells, folder)
    if options.list:
        list_tasks(results, names)
    show_tally(results)
    backlog = Backlog(results, names)
    say(f"{backlog.describe()}, in very roughly {duration(backlog.seconds)} of one core.")
    return 0


def report(options: Namespace) -> int:
    from pipeline.report import write_report
    from pipeline.storage import netcdf
    from pipeline.storage.lock import is_running

    folder = options.folder
    datasets = netcdf.load(folder)
    if netcdf.is_behind(folder) and not is_running(folder):
        netcdf.save(datasets, folder, say)
    write_report(datasets, folder)
    return 0


def status(options: Namespace) -> int:
    from pipeline.commands.listing import show_tally
    from pipeline.execution.study.backlog import Backlog
    from pipeline.plan.cells import Status
    from pipeline.report import show_failures
    from pipeline.storage.datasets import remarks
    from pipeline.storage.lock import is_running
    from pipeline.storage.netcdf import stored_results

    folder = options.folder
    results = stored_results(folder)
    show_tally(results)
    show_failures({name: remarks(cells, results) for name, cells in results.plan.items()})
    tallies = [results.tally(cells) for cells in results.plan.values()]
    left = Backlog(results, results.plan).count
    if is_running(folder):
        say(f"Running, with {left:,} tasks to go.")
    else:
        say(f"Not running; a new run would compute {left:,} tasks." if left else "Finished.")
    return int(any(tally[Status.failed] for tally in tallies))


def compare(options: Namespace) -> int:
    from pipeline.analysis.comparison import compare_runs
    from pipeline.storage.netcdf import load

    found = compare_runs(*map(load, options.folders))
    for heading, lines in found.sections.items():
        say(f"{heading}: {len(lines) or 'no'} change{'s' * (len(lines) != 1)}")
        for line in lines[:40]:
            say(f"  {line}")
        if len(lines) > 40:
            say(f"  and {len(lines) - 40:,} more")
    changed = found.sections["Parameters"] or found.sections["Values"]
    return int(bool(changed) or (options.times and found.slower))


def price(options: Namespace) -> int:
    from pipeline.commands.books import Order
    from pipeline.commands.quotes import print_quotes

    order = Order(options.greeks, _target(options), options.output, options.fresh, options.rtol)
    return print_quotes(options.file, order, options.json)


def compile(options: Namespace) -> int:
    import engine

    engine.compile_kernels()
    say("Every kernel is compiled for this processor.")
    return 0


def init(options: Namespace) -> int:
    from pipeline.commands import examples

    if options.list:
        for name, summary in examples.available().items():
            say(f"{name:12} {summary}")
    else:
        say(examples.copy(options.example, Path()))
    return 0
