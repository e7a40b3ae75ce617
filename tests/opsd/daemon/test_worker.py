import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from opsd.daemon.worker import StoppingError, Worker
from opsd.errors import OpsdError
from tests.opsd.daemon.support import PATIENCE_S, wait_for


def test_a_job_finds_the_modules_that_the_daemon_finds(monkeypatch, tmp_path):
    (tmp_path / "not_installed.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    assert Worker().run(PATIENCE_S, eval, "__import__('not_installed').ANSWER") == 42


def test_what_a_job_prints_stays_out_of_its_answer(capfd):
    assert Worker().run(PATIENCE_S, os.write, 1, b"noise") == 5
    assert capfd.readouterr() == ("", "noise")


@pytest.mark.parametrize(
    ("job", "argument", "message"),
    [
        (int, "x", r"a fault in opsd \(ValueError"),
        (signal.raise_signal, signal.SIGKILL, "ended by signal 9; check the memory"),
        (os._exit, 0, "ended with status 0"),
    ],
)
def test_however_a_job_ends_it_is_a_failure_with_a_message(job, argument, message):
    with pytest.raises(OpsdError, match=message):
        Worker().run(PATIENCE_S, job, argument)


def test_a_process_that_cannot_start_is_a_failure_too(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.executable", str(tmp_path / "gone"))
    with pytest.raises(OpsdError, match="did not start"):
        Worker().run(PATIENCE_S, int)


def test_stopping_ends_what_a_job_started_and_refuses_more(tmp_path):
    def is_alive():
        try:
            return Path(f"/proc/{int(note.read_text())}/stat").read_text().split()[2] != "Z"
        except OSError:
            return False

    worker, note = Worker(), tmp_path / "pid"
    command = ["sh", "-c", 'echo $$ > "$0"; exec sleep 100', str(note)]
    with ThreadPoolExecutor() as threads:
        running = threads.submit(worker.run, PATIENCE_S, subprocess.call, command)
        wait_for(lambda: note.exists() and note.read_text())
        worker.stop()
    assert isinstance(running.exception(), StoppingError)
    wait_for(lambda: not is_alive())
    with pytest.raises(StoppingError):
        worker.run(PATIENCE_S, int)
