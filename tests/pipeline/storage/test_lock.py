import errno
import fcntl
import os
import socket
import subprocess
import time

import pytest

from pipeline import InputError
from pipeline.storage.lock import CLAIM, LAPSE_SECONDS, is_running, locked


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def lockless(tmp_path, monkeypatch, request):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)
    return tmp_path


def assert_refused(folder):
    assert is_running(folder)
    with pytest.raises(InputError, match="another run is using it"), locked(folder):
        pass


def test_a_folder_without_locks_takes_one_run_at_a_time(lockless):
    for _ in range(2):
        assert not is_running(lockless)
        with locked(lockless):
            assert_refused(lockless)


def test_the_claim_of_a_killed_run_is_void_at_once(lockless):
    with subprocess.Popen(["true"]) as ended:
        pass
    (lockless / CLAIM).write_text(f"{socket.gethostname()} {ended.pid}")
    assert not is_running(lockless)
    with locked(lockless):
        assert is_running(lockless)


def test_a_claim_from_another_machine_holds_until_it_lapses(lockless):
    (lockless / CLAIM).write_text("elsewhere 1")
    assert_refused(lockless)
    os.utime(lockless / CLAIM, (0, time.time() - LAPSE_SECONDS - 1))
    with locked(lockless):
        assert is_running(lockless)


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="out: cannot be written"), locked(tmp_path / "out"):
        pass
