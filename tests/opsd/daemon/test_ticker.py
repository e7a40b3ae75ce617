from datetime import datetime, timedelta

import pytest

from opsd.daemon.ticker import Ticker
from tests.opsd.daemon.support import wait_for


@pytest.mark.parametrize("step", [timedelta(hours=-1), timedelta(days=20_000)])
def test_ticks_go_on_after_a_step_of_the_wall_clock(monkeypatch, step):
    class Stepped(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + step

    ticks = []
    ticker = Ticker({"job": lambda: ticks.append(None)}, 0.02)
    ticker.start()
    try:
        wait_for(lambda: ticks)
        for module in ("apscheduler.schedulers.base", "opsd.daemon.ticker"):
            monkeypatch.setattr(f"{module}.datetime", Stepped)
        before = len(ticks)
        assert wait_for(lambda: ticker.wake_overdue() or len(ticks) > before + 3)
    finally:
        ticker.stop()
