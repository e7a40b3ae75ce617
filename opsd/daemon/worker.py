"""Running a job in a process of its own.

A thread that hangs in a source cannot be stopped, and a process can. It also hands back all
of its memory, whatever a plugin or a library leaks.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from opsd.errors import OpsdError

T = TypeVar("T")
_ORPHAN_GRACE_S = 5


class StoppingError(Exception):
    """The daemon is stopping, so the job was given up. This is no failure."""


class Worker:
    """Runs one job at a time, each within a deadline."""

    def __init__(self) -> None:
        self._lock, self._stopping = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, deadline_s: float, job: Callable[..., T], *arguments: Any) -> T:
        """The job's result. Its errors come back as `OpsdError`."""
        with self._lock:
            if self._stopping:
                raise StoppingError
            process = self._process = _start(deadline_s)
        with process:
            try:
                answer, _ = process.communicate(pickle.dumps((job, arguments)), deadline_s)
            except subprocess.TimeoutExpired:
                _kill(process)
                raise OpsdError(
                    f"the run passed its deadline of {deadline_s:g} s and was stopped; look for a"
                    " source that hangs, or raise [daemon] run_deadline_s"
                ) from None
        if self._stopping:
            raise StoppingError
        if (status := process.returncode) or not answer:
            how = f"by signal {-status}" if status < 0 else f"with status {status}"
            raise OpsdError(f"the run's process ended {how}; check the memory, and any plugins")
        result = pickle.loads(answer)
        if isinstance(result, OpsdError):
            raise result
        return cast(T, result)

    def stop(self) -> None:
        """End the job under way, and refuse new ones."""
        with self._lock:
            self._stopping = True
            if self._process is not None:
                _kill(self._process)


def as_failure(error: Exception) -> OpsdError:
    """Any error as one that can be shown and recorded."""
    if isinstance(error, OpsdError):
        return error
    return OpsdError(f"a fault in opsd ({type(error).__name__}: {error}); please report it")


def _start(deadline_s: float) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", __name__, str(math.ceil(deadline_s) + _ORPHAN_GRACE_S)]
    # The very code that the daemon runs, also in a checkout that is not installed.
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        # In a session of its own, so that Ctrl-C reaches only the daemon.
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env, start_new_session=True
        )
    except OSError as error:
        raise OpsdError(
            f"the run's process did not start: {error.strerror}; check the memory, and restart"
            " the daemon if opsd was moved"
        ) from None


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With whatever a plugin has started."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def _serve() -> None:
    signal.alarm(int(sys.argv[1]))  # should the daemon be killed, nobody else will end this
    daemon_gone = BrokenPipeError, EOFError, pickle.UnpicklingError
    with suppress(*daemon_gone), os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # what a library prints must not get into the answer
        job, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = job(*arguments)
        except Exception as error:
            result = as_failure(error)
        pickle.dump(result, answer)


if __name__ == "__main__":
    _serve()
    os._exit(0)  # a plugin's thread must not keep the daemon waiting
