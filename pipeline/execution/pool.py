"""The workers behind a client: how many there are, and whether they are fit for the job."""

import time
from contextlib import suppress
from dataclasses import dataclass

from distributed import Client

from pipeline.base.errors import InputError, RunError
from pipeline.base.provenance import worker_code

LOST = "the connection to the scheduler was lost"
_ANSWER_SECONDS = 60.0  # a busy scheduler or a worker's first import may need this long


@dataclass
class Pool:
    client: Client
    patience: float  # seconds to go without any worker
    ours: bool

    def threads(self) -> int:
        try:
            if self.client.status == "running":
                ask = self.client.scheduler.ncores
                return sum(self.client.sync(ask, callback_timeout=_ANSWER_SECONDS).values())
        except Exception:  # what Dask raises depends on how far it has come in closing down
            pass
        raise RunError(LOST)

    def wait(self, hint: str) -> None:
        deadline = time.monotonic() + self.patience
        while not self.threads():
            if time.monotonic() > deadline:
                raise InputError(f"no worker has joined within {self.patience:g} s; {hint}")
            time.sleep(0.1)

    def check(self) -> None:
        """Refuse a cluster on which some worker would compute other values."""

        def their_code() -> dict[str, str] | str:  # nested, so that it is sent whole
            try:
                from pipeline.execution.worker import CODE
            except Exception as error:
                return repr(error)
            return CODE

        try:
            found = self.client.run(their_code, on_error="ignore", callback_timeout=_ANSWER_SECONDS)
        except TimeoutError:
            raise InputError("some workers do not answer; check their logs") from None
        except Exception:
            self.threads()
            raise
        cure = "install the same basketlab on every worker, and restart them"
        for address, code in found.items():
            if isinstance(code, str):
                raise InputError(f"the worker {address} cannot import basketlab ({code}); {cure}")
            for part, ours in worker_code().items():
                if code[part] != ours:
                    raise InputError(
                        f"the worker {address} has other {part} code: {code[part]} against "
                        f"{ours} here; {cure}"
                    )

    def restart(self, worker: str) -> None:
        """Free a core from a cell that cannot be stopped. Others' workers hold others' data."""
        if self.ours:
            with suppress(Exception):  # it may have died already, or have no nanny
                self.client.restart_workers([worker], timeout=_ANSWER_SECONDS)
