"""Where the work is to run. This imports no Dask, which a small book does without."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from pipeline.base.errors import InputError
from pipeline.spec.schema import Cluster

if TYPE_CHECKING:
    from distributed import Client


@dataclass
class Target:
    """Without a client, an address or a queue, that is this machine."""

    client: "Client | None" = None
    workers: int | None = None
    scheduler: str | None = None  # an address, or a scheduler file
    tls: tuple[str | None, str | None, str | None] = (None, None, None)
    queue: Cluster | None = None
    wait: float | None = None

    @property
    def is_named(self) -> bool:
        return bool(self.client or self.workers or self.scheduler or self.queue)

    @property
    def patience(self) -> float:
        """How many seconds to go without any worker."""
        return self.wait or (self.queue.wait if self.queue else 60.0)


def target_of(client: "Client | None", workers: int | None) -> Target:
    """From the arguments of a Python call."""
    if client is not None:
        from distributed import Client

        if not isinstance(client, Client) or client.asynchronous or client.status != "running":
            raise InputError("client must be an open distributed.Client that is not asynchronous")
        if workers is not None:
            raise InputError("client and workers both say where to run; give one of them")
    elif workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers is {workers!r}; give a whole number from 1")
    return Target(client=client, workers=workers)
