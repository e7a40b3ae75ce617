"""Samples, and the actuals that are made of them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from opsd.planning.forecasts import open_series
from opsd.planning.recordings import step_means
from opsd.timeline import from_step
from tests.desk import instant
from tests.plant.device import Device
from tests.plant.site import AS_PLANNED, DAY, LOAD, WIND, Shift, at, wired


def actuals(desk, name):
    query = "SELECT (instant - ?) / 3600, value FROM actuals WHERE name = ? ORDER BY instant"
    return dict(desk.query(query, int(instant(at("00:00"))), name))


def test_a_mean_weighs_by_time_and_needs_half_of_its_step():
    instants = np.array([0, 10, 20, 100, 130, 200, 260.0])
    values = np.array([1, 1, 6, 4, np.nan, 2, np.nan])
    means = step_means(instants, values, np.arange(0, 401, 100.0), hold_s=80)
    assert means == pytest.approx([5, np.nan, 2, np.nan], nan_ok=True)


def test_step_means_become_actuals_and_outlast_the_samples(desk):
    with Device(dict(AS_PLANNED)) as device:
        shift = Shift(desk, "10:00", **wired(device))
        shift.polls(3, every_s=600)
        device.holding |= {LOAD: 4000, WIND: 500}
        shift.polls(3, every_s=600)
        shift.restart()  # at the step's very end
        device.holding |= {LOAD: 0xFFFF, WIND: 60000}
        shift.polls(6, every_s=600)
        assert actuals(desk, "load") == {10: 3.5}
        device.holding |= AS_PLANNED
        shift.polls(8, every_s=600)
        assert actuals(desk, "load") == {10: 3.5, 12: 3}
        assert actuals(desk, "wind") == {10: 0.75, 12: 1}
        (day,) = desk.json("curtailment", "--since", DAY, "--until", DAY)
        assert day["metered_curtailed_mwh"] == pytest.approx(0.25)

        rest = from_step(shift.site.window(date.fromisoformat(DAY)), 13)
        under_way = replace(rest, end=rest.start + 3600)
        assert open_series(shift.site, shift.now).resolve("meter", under_way).values == [3]

        shift.now += 8 * 86400
        shift.polls(1)
    assert desk.query("SELECT count(*) FROM samples") == [(4,)]
    assert desk.query("SELECT message FROM runs WHERE NOT ok") == []
    result = desk.run("actuals", "--since", DAY, "--until", DAY, at=at("14:00"))
    assert result.status == 0
    assert "too few readings" in result.out + result.err
    assert actuals(desk, "load") == {10: 3.5, 12: 3}
