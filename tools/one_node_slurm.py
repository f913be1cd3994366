"""Run a command beside a private one-node SLURM, which ends with it.

    sudo python tools/one_node_slurm.py COMMAND...

It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Key, configuration
and state live in a temporary folder. The daemons listen on every interface they can see, so they
and the command run in a new network namespace, which has loopback only.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

_INSIDE = "--inside-namespace"
_CONFIGURATION = """
ClusterName=trial
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=trial Nodes=node Default=YES State=UP
"""


def _answer(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def _wait(condition: Callable[[], object], what: str, home: Path) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            logs = "".join(log.read_text() for log in home.glob("*.log"))
            sys.exit(f"{logs}\ngave up waiting for {what}")
        time.sleep(0.2)


def _serve(command: list[str]) -> int:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("this network namespace has more than loopback")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # SLURM resolves with AI_ADDRCONFIG, which finds nothing while 127.0.0.1 is the only address.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        home.chmod(0o711)  # munged insists that its socket can be reached

        def daemon(*arguments: str) -> None:
            with (home / f"{arguments[0]}.log").open("w") as log:
                process = stack.enter_context(subprocess.Popen(arguments, stdout=log, stderr=log))
            stack.callback(process.terminate)

        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        host = socket.gethostname().partition(".")[0]
        (home / "slurm.conf").write_text(_CONFIGURATION.format(host=host, home=home))
        os.environ["SLURM_CONF"] = str(home / "slurm.conf")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        daemon("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        _wait((home / "munge.socket").exists, "munged", home)
        daemon("slurmctld", "-D")
        daemon("slurmd", "-D", "-N", "node")
        _wait(lambda: _answer("sinfo", "-h", "-o", "%T") == "idle", "an idle node", home)
        try:
            return subprocess.run(command).returncode
        finally:
            _answer("scancel", "--partition=trial")
            _wait(lambda: not _answer("squeue", "-h"), "the jobs to end", home)


def main(arguments: list[str]) -> int:
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] != _INSIDE:
        os.execvp("unshare", ["unshare", "--net", sys.executable, __file__, _INSIDE, *arguments])
    return _serve(arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
