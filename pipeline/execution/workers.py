"""What the client knows of a worker, and how it tells that one has fallen silent."""

from dataclasses import dataclass

# Seconds without a heartbeat after which a worker gets no more work. One comes every few seconds,
# unless the process is frozen or a call holds its GIL.
SILENCE = 30.0
PAUSED = "paused for lack of memory; give each worker more (--memory-limit), or restart them"


@dataclass(eq=False)
class Worker:
    address: str
    threads: int
    joined: float  # on the client's clock
    fit: bool = False  # whether it has been found to hold the client's Python and code
    status: str = "running"  # as Dask names it
    silence: float = 0.0  # seconds since it was last heard of
    heartbeat: float = 0.0  # the time of the last one, on the scheduler's clock

    @property
    def takes_work(self) -> bool:
        return self.fit and self.status == "running" and self.silence < SILENCE

    def seen(self, status: str, heartbeat: float, seconds: float) -> None:
        """What the scheduler says of it, so many seconds after it last did."""
        still = heartbeat == self.heartbeat
        self.silence = self.silence + seconds if still else 0.0
        self.status, self.heartbeat = status, heartbeat
