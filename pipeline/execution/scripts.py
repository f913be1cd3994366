"""From a study's [cluster] section to the arguments of dask-jobqueue, and so to a job script."""

import copy
import os
import re
import shlex
import socket
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask

from pipeline.base.errors import InputError
from pipeline.execution.local import LOOPBACK
from pipeline.spec.schema import Cluster

_SETTINGS = [
    # A job's nanny has Dask's default, which these values undo: they are where glibc's own settle.
    "export MALLOC_TRIM_THRESHOLD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432",
    # A worker holds no data that a pause would let it shed. Near its limit the nanny restarts it.
    "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",
]
_SAFE_PATH = "export PYTHONSAFEPATH=1"  # or a pipeline.py in the working folder would be imported


def _quoted_in_directive(path: str, kind: str) -> str:
    if re.search(r'["\\\n\r]', path):
        raise InputError(
            f"cluster: a job script cannot name the folder {path!r}; set options.log_directory"
        )
    path = path.replace("%", "%%") if kind == "slurm" else path
    return path if re.fullmatch(r"[\w/.%+-]*", path) else f'"{path}"'


def _mended(job: Any, kind: str, folder: str) -> Any:
    """dask-jobqueue writes paths unquoted, and throws away the reason for LSF's refusals."""

    class Job(job):
        def __init__(self, *arguments: Any, security: Any = None, **options: Any) -> None:
            if security:
                security = copy.copy(security)
                for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
                    if str(path := getattr(security, name)).startswith(folder):
                        setattr(security, name, shlex.quote(path))
            super().__init__(*arguments, security=security, **options)
            if self.job_header and (logs := self.log_directory):

                def mend(found: re.Match[str]) -> str:
                    path = _quoted_in_directive(logs, kind)
                    inside, quote = path.removesuffix('"'), '"' * path.endswith('"')
                    return f"{found[1]}{inside}{found[2]}{quote}"

                line = rf"^(#\S+ -[eo] ){re.escape(logs)}(/.*)$"
                self.job_header: str = re.sub(line, mend, self.job_header, flags=re.M)

        async def _submit_job(self, script: str) -> Any:
            if getattr(self, "use_stdin", False):
                line = f"{self.submit_command} < {shlex.quote(script)}"
                return await self._call([line], shell=True)
            return await super()._submit_job(script)

    Job.__name__ = job.__name__  # which dask-jobqueue's messages quote
    return Job


def _check_security(options: dict[str, Any]) -> None:
    security = options.pop("security", False)
    if security is True and not find_spec("cryptography"):
        raise InputError(
            "cluster.options.security needs cryptography; install basketlab's `cluster` extra"
        )
    if isinstance(security, str | int | float | list | dict) and not isinstance(security, bool):
        raise InputError(f"cluster.options.security is {security!r}; give true or false")
    if security:  # dask-jobqueue takes false for a set of keys
        options["security"] = security


def job_options(queue: Cluster, folder: Path, job: Any) -> dict[str, Any]:
    """The arguments of the cluster's class. `job` is the class of its jobs."""
    shared = folder.resolve()
    options = {
        "python": shlex.quote(sys.executable),
        "log_directory": str(shared / "logs"),
        "shared_temp_directory": str(shared),  # for the keys of `security = true`
        "job_cls": _mended(job, queue.kind, str(shared)),
    } | queue.options
    options["log_directory"] = os.path.expanduser(str(options["log_directory"]))
    _check_security(options)

    def site(name: str) -> Any:
        return dask.config.get(f"jobqueue.{options.get('config_name', queue.kind)}.{name}", None)

    options.setdefault("processes", options.get("cores", site("cores")))
    own = options.get("scheduler_options", {})
    if not isinstance(own, dict):
        raise InputError("cluster.options.scheduler_options must be a table")
    own = ({"host": queue.host} if queue.host else {}) | own
    scheduler = {key.replace("-", "_"): x for key, x in (site("scheduler_options") or {}).items()}
    # A scheduler takes a host or an interface, and the study's choice outranks the site's.
    if own.keys() & {"host", "interface"} or "interface" in options:
        scheduler = {key: x for key, x in scheduler.items() if key not in ("host", "interface")}
    scheduler = {"dashboard": False, "dashboard_address": LOOPBACK} | scheduler | own
    interface = options.get("interface", site("interface"))
    if not interface and "interface" not in scheduler:
        scheduler.setdefault("host", socket.gethostname())
    options["scheduler_options"] = scheduler

    flags = ["--no-dashboard", "--dashboard-address", LOOPBACK]
    if scheduler.get("host") in ("127.0.0.1", "localhost") and not interface:
        flags += ["--host", "127.0.0.1"]  # a worker would otherwise listen on every interface
    # Jobs import from the working folder only if this process does, as `python -m pipeline` does.
    prologue = _SETTINGS + [_SAFE_PATH] * (not {"", os.getcwd()} & {*sys.path})
    for name, ours in (("job_script_prologue", prologue), ("worker_extra_args", flags)):
        if not isinstance(theirs := options.get(name, site(name) or []), list):
            raise InputError(f"cluster.options.{name} must be a list of strings")
        options[name] = ours + theirs
    return options
