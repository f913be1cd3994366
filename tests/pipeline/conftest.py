"""Real Dask processes, and a small study whose method misbehaves on request."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[2]

# The file `trap-<points>` says how the method misbehaves at that level. Its levels look so dear
# that each cell is a task of its own, and the lowest runs last.
METHOD = """
import ctypes, os, random, time
from pathlib import Path

def price(option, model, points, seed, home):
    trap = Path(home, f"trap-{points}")
    kind = trap.read_text() if trap.exists() else None
    with Path(home, "calls").open("a") as calls:
        print(os.getpid(), points, seed, file=calls)
    if kind == "raise":
        raise ArithmeticError("no luck")
    if kind == "exit":
        raise SystemExit(3)
    if kind == "nan":
        return float("nan")
    if kind == "die":
        os._exit(1)
    if kind == "block":
        time.sleep(600)
    if kind == "freeze":
        ctypes.PyDLL(None).sleep(600)
    while kind == "wait" and trap.exists():
        time.sleep(0.02)
    return random.Random(seed).random()
"""
STUDY = """
{top}
[methods.own]
file = "own.py"
settings = {{ home = {home} }}

[experiments.{name}]
dimensions = [3]
moneyness = {{ ATM = 1.0 }}
reference = {{ rtol = 1e-6 }}
tables = []
"""


def _until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


@contextmanager
def _python(*arguments, cwd, path=ROOT):
    """A process in a group of its own. It and its children are ended afterwards."""
    log = Path(cwd, f"{time.monotonic_ns()}.log")
    with log.open("w") as file:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(path)},
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    process.output = log.read_text
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, 9)
        process.wait()


class Lab:
    """A study in a folder of its own."""

    LEVELS = LAST, MIDDLE, FIRST = 5_000_000, 6_000_000, 7_000_000
    until = staticmethod(_until)

    def __init__(self, home, stack, capsys):
        self.home, self.stack, self.capsys = home, stack, capsys
        self.study, self.out = home / "study.toml", home / "out"
        self.records = self.out / "records.jsonl"
        (home / "own.py").write_text(METHOD)
        self.write()

    def write(self, top="", name="a", **keys):
        keys = {"methods": ["own"], "points": self.LEVELS, "repeats": 3, "figures": []} | keys
        text = STUDY.format(top=top, name=name, home=json.dumps(str(self.home)))
        self.study.write_text(text + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items()))

    def trap(self, kind, level=LAST):
        path = self.home / f"trap-{level}"
        path.write_text(kind) if kind else path.unlink()

    def calls(self):
        """Process, points and seed of each call of the method."""
        path = self.home / "calls"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def stored(self):
        """How many cells the records hold."""
        lines = self.records.read_text().split("\n")[:-1] if self.records.exists() else []
        return sum(len(json.loads(line)[1].get("repeats", ())) for line in lines)

    def trapped(self):
        """Wait until only the last level is left and has begun. Return a process that is on it."""
        _until(lambda: self.stored() >= 6)
        return _until(lambda: [pid for pid, points, _ in self.calls() if points == self.LAST])[0]

    def command(self, *arguments):
        """Exit status and output of a command, run in this process."""
        from pipeline.commands.cli import main

        self.capsys.readouterr()
        status = main(list(map(str, arguments)))
        return status, "".join(self.capsys.readouterr())

    def run(self, *flags):
        return self.command("run", self.study, "--output", self.out, *flags)

    def python(self, *arguments, **where):
        return self.stack.enter_context(_python(*arguments, cwd=self.home, **where))

    def start(self, *flags):
        return self.python("-m", "pipeline", "run", self.study, "--output", self.out, *flags)

    def data(self):
        import pipeline

        return pipeline.load(self.out)["a"].squeeze(["dimension", "moneyness"])

    def assert_resumes(self, cluster):
        """A rerun computes the missing cells only, and ends as an unbroken run does."""
        import pipeline

        missing = int(self.data()["value"].isnull().sum())
        assert missing
        for trap in self.home.glob("trap-*"):
            trap.unlink()
        (self.home / "calls").unlink()
        status, said = self.run("--scheduler", cluster.address)
        assert status == 0, said
        assert len({call[1:] for call in self.calls()}) == missing
        unbroken = pipeline.run(self.study, self.home / "unbroken", client=cluster.client)["a"]
        for name in ("value", "error", "status", "reference"):
            assert pipeline.load(self.out)["a"][name].equals(unbroken[name])


class Cluster:
    """A scheduler and workers from Dask's own commands, in a folder that no study is in."""

    def __init__(self, home, stack, flags=()):
        self.home, self.stack, self.file = home, stack, home / "scheduler.json"
        self.flags = [*flags, "--host", "127.0.0.1", "--scheduler-file", self.file]
        self.flags += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        # A `pipeline` that cannot be imported stands for a machine without the project.
        self.bare = home / "bare"
        self.bare.mkdir()
        (self.bare / "pipeline.py").write_text("raise ImportError('not installed')")
        self.scheduler = self._start("scheduler", "--port", 0, path=self.bare)
        _until(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]

    def _start(self, role, *flags, path):
        module = f"distributed.cli.dask_{role}"
        started = _python("-m", module, *self.flags, *flags, cwd=self.home, path=path)
        return self.stack.enter_context(started)

    def add_worker(self, *more, threads=1, path=ROOT):
        flags = *more, "--nthreads", threads, "--no-nanny", "--local-directory", self.home
        return self._start("worker", *flags, path=path)


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell's background job starts with SIGINT ignored, and its children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def lab(tmp_path, capsys):
    with ExitStack() as stack:
        yield Lab(tmp_path, stack, capsys)


@pytest.fixture
def new_cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield lambda *flags: Cluster(tmp_path_factory.mktemp("cluster"), stack, flags)


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A shared cluster, with one worker of two threads. Tests must leave it as they found it."""
    from distributed import Client

    with ExitStack() as stack:
        shared = Cluster(tmp_path_factory.mktemp("cluster"), stack)
        shared.add_worker(threads=2)
        shared.client = stack.enter_context(Client(shared.address, set_as_default=False))
        shared.client.wait_for_workers(1, timeout=180)
        yield shared


@pytest.fixture(scope="session")
def run_beside(tmp_path_factory, cluster):
    """Runs a study in a new folder that holds these files. Gives it; the run is in `out`."""

    def run(study, files):
        import pipeline

        home = tmp_path_factory.mktemp("own")
        for name, source in files.items():
            (home / name).write_text(source)
        with chdir(home):
            pipeline.run(study, "out", client=cluster.client)
        return home

    return run


@pytest.fixture
def listeners():
    """The addresses on which a process and its children listen."""

    def find(pid):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        sockets = []
        for process in family:
            with suppress(psutil.NoSuchProcess):  # a queue's commands come and go
                sockets += process.net_connections()
        return [one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN]

    return find
