import gc
import subprocess
import sys
from pathlib import Path

from tests.opsd.daemon.support import Ticks, hours, revisions
from tests.shared import ROOT


def test_the_soak_passes_over_a_clock_change():
    command = [sys.executable, "-m", "benchmarks.soak", "--days", "2"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert "1 catch-up, 2 day-ahead\nfailed runs: 1;" in done.stdout


def test_weeks_of_failing_every_other_day_leave_nothing_behind(desk):
    def held():
        gc.collect()
        return len(list(Path("/proc/self/fd").iterdir())), len(ticks.roller._pace._last)

    series = {
        "load": {
            "adapter": "file",
            "path": "{date:%d}.csv",
            "column": "value",
            "fallback": "spare",
        },
        "spare": desk.profile("spare", [2] * 24),
    }
    for day in range(1, 26, 2):
        desk.rows(f"{day:02}", hours(f"2026-01-{day:02}", [1] * 24))
    ticks = Ticks(desk, load={"series": "load"}, series=series, publish={"directory": "out"})
    times = [f"2026-01-{day:02}T{hour}:00+01:00" for day in range(1, 25) for hour in (16, 20)]
    ticks.at(*times[:16])
    settled = held()
    ticks.at(*times[16:])
    assert held() == settled
    assert revisions(desk)[1:] == [(f"2026-01-{day:02}", 1, "day-ahead") for day in range(2, 26)]
