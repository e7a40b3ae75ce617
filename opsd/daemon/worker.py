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
            # In a session of its own, so that Ctrl-C reaches only the daemon.
            process = self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    __name__,
                    str(math.ceil(deadline_s) + _ORPHAN_GRACE_S),
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
        with process:
            try:
                answer, _ = process.communicate(pickle.dumps((job, arguments)), deadline_s)
            except subprocess.TimeoutExpired:
                process.kill()
                raise OpsdError(
                    f"the run passed its deadline of {deadline_s:g} s and was stopped; look for a"
                    " source that hangs, or raise [daemon] run_deadline_s"
                ) from None
        if self._stopping:
            raise StoppingError
        if process.returncode:
            raise OpsdError(
                f"the run's process died with status {process.returncode}; check memory"
            )
        result = pickle.loads(answer)
        if isinstance(result, OpsdError):
            raise result
        return cast(T, result)

    def stop(self) -> None:
        """End the job under way, and refuse new ones."""
        with self._lock:
            self._stopping = True
            if self._process is not None:
                self._process.kill()


def _serve() -> None:
    signal.alarm(int(sys.argv[1]))  # should the daemon be killed, nobody else will end this
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # what a library prints must not get into the answer
        job, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = job(*arguments)
        except OpsdError as error:
            result = error
        except Exception as error:
            result = OpsdError(
                f"a fault in opsd ({type(error).__name__}: {error}); please report it"
            )
        pickle.dump(result, answer)


if __name__ == "__main__":
    _serve()
    os._exit(0)  # a plugin's thread must not keep the daemon waiting
