"""Keep two runs out of one folder."""

import errno
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from pipeline.base.errors import InputError
from pipeline.base.files import DRAFTS

_LOCK = ".lock"  # the operating system frees this one when its holder dies, however it dies
CLAIM = ".claim"  # stands in for it where the file system has no locks
_RENEW_SECONDS = 10.0
LAPSE_SECONDS = 180.0  # NFS may show a file's time a minute late, and clocks differ


def has_locks(folder: Path) -> bool:
    """Asked directly, since filelock reads the refusal as "in use" in some of its releases."""
    if sys.platform != "win32":
        import fcntl

        try:
            with tempfile.TemporaryFile(dir=folder) as probe:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return True


def _is_claimed(folder: Path) -> bool:
    """Whether a live run has a claim. One on another machine lives while it renews the claim."""
    try:
        host, _, process = (folder / CLAIM).read_text("utf-8", "replace").rpartition(" ")
        age = time.time() - (folder / CLAIM).stat().st_mtime
    except OSError:
        return False
    if host != socket.gethostname() or not process.isdigit():
        return age < LAPSE_SECONDS
    try:
        holder = psutil.Process(int(process))
        # A process that is younger than the claim has only inherited the number.
        older = holder.create_time() < time.time() - age + LAPSE_SECONDS
        return bool(older and holder.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


@contextmanager
def _claiming(path: Path) -> Iterator[None]:
    def renew() -> None:
        while not ended.wait(_RENEW_SECONDS):
            with suppress(OSError):
                os.utime(path)

    with path.open("x", encoding="utf-8") as file:  # atomic, on NFS too
        file.write(f"{socket.gethostname()} {os.getpid()}")
    ended = threading.Event()
    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        path.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    in_use = f"{folder}: another run is using it; wait, or give another --output"
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if _is_claimed(folder):
                raise InputError(f"{in_use} (if that run was killed, remove {folder / CLAIM})")
            if has_locks(folder):
                stack.enter_context(FileLock(folder / _LOCK, timeout=1))
            else:
                (folder / CLAIM).unlink(missing_ok=True)
                stack.enter_context(_claiming(folder / CLAIM))
        except OSError as error:
            if isinstance(error, Timeout | FileExistsError) and folder.is_dir():
                raise InputError(in_use) from None
            raise InputError(
                f"{folder}: cannot be written ({error.strerror}); change --output"
            ) from None
        for place in (folder, folder / "figures", folder / "tables"):
            for draft in place.glob(DRAFTS):
                draft.unlink(missing_ok=True)
        yield


def is_running(folder: Path) -> bool:
    try:
        if has_locks(folder):
            with FileLock(folder / _LOCK, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        pass
    return _is_claimed(folder)
