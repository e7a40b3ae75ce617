"""Solving the rest of a day again keeps the price of risk, and changes no more than it must."""

import pytest

from tests.desk import battery, unit
from tests.opsd.daemon.support import QUICK

DAY = ("--date", "2026-06-10")
EVE = "2026-06-09T17:00+02:00"


def write(desk, **tables):
    """Risk falls as imports replace the engine, at a price that rises through the day."""
    desk.write(
        **{
            "unit": [unit("thermal", max_mw=1, variable_cost_per_mwh=50, failure_probability=0.1)],
            "storage": [battery(charge_efficiency=0.9)],
            "grid": {"buy_price": "buy", "sell_price": 0},
            "series": {"buy": desk.profile("buy", [55 + 3 * (5 * h % 24) for h in range(24)])},
            "solver": QUICK | {"population": 20},
        }
        | tables
    )


def solve(desk, *flags):
    return desk.json("solve", *DAY, *flags, at=EVE)


@pytest.mark.parametrize(
    "tables", [{}, {"choice": {"max_premium_percent": 5}}, {"site": {"look_ahead_hours": 6}}]
)
def test_with_nothing_changed_nothing_changes(desk, tables):
    write(desk, **tables)
    first = solve(desk)
    prices = {solve(desk, "--from", f"{hour:02}:00")["kept_risk_price"] for hour in (4, 8, 12, 16)}
    assert first["kept_risk_price"] is None
    assert len(prices) == 1
    assert prices.pop() > 0
    assert desk.run("replay", *DAY).out.count("gives the same schedule") == 5
    day = desk.json("show", *DAY)
    assert day["cost"] == pytest.approx(first["cost"])
    for name, power in first["schedule"]["power_mw"].items():
        assert day["schedule"]["power_mw"][name] == pytest.approx(power, abs=1e-6)


def test_nothing_changes_with_commitment_a_lake_a_look_ahead_and_a_value_of_lost_load(desk):
    keys = {"committable": True, "min_mw": 0.5, "initial_mw": 0, "start_cost": 10, "min_up_h": 3}
    keys |= {"min_down_h": 2, "start_notice_h": 2, "failure_probability": 0.01}
    lake = {"name": "lake", "max_mwh": 5, "initial_mwh": 2, "inflow": 0.1, "value_per_mwh": 90}
    write(
        desk,
        site={"look_ahead_hours": 4},
        unit=[unit("thermal", max_mw=1, variable_cost_per_mwh=75, **keys), unit(reservoir="lake")],
        storage=[],
        reservoir=[lake],
        risk={"model": "reserve"},
        choice={"value_of_lost_load_per_mwh": 2000},
        solver=QUICK,
    )
    first = solve(desk)
    assert first["starts"] > 0
    for clock in ("00:20", "07:20", "13:20"):
        desk.json("solve", *DAY, at=f"2026-06-10T{clock}+02:00")
    day = desk.json("show", *DAY)
    assert (day["cost"], day["starts"]) == (pytest.approx(first["cost"]), first["starts"])
    for name, power in first["schedule"]["power_mw"].items():
        assert day["schedule"]["power_mw"][name] == pytest.approx(power, abs=1e-6)


def test_an_outage_moves_only_the_steps_that_it_must(desk):
    write(desk, storage=[])
    planned = solve(desk)["schedule"]["power_mw"]["thermal"]
    assert planned[14] == pytest.approx(1)
    span = ("--start", "2026-06-10T14:00", "--end", "2026-06-10T15:00")
    desk.json("outage", "add", "thermal", *span, at=EVE)
    again = solve(desk, "--from", "08:00")["schedule"]["power_mw"]["thermal"]
    assert again == pytest.approx([*planned[8:14], 0, *planned[15:]], abs=1e-6)


@pytest.mark.parametrize(
    "change", [{"choice": {"risk_weight": 0.9}}, {"risk": {"response_minutes": 5}}]
)
def test_changed_preferences_choose_afresh_once(desk, change):
    write(desk)
    solve(desk)
    write(desk, **change)
    assert solve(desk, "--from", "08:00")["kept_risk_price"] is None
    cost = desk.json("show", *DAY)["cost"]
    assert solve(desk, "--from", "12:00")["kept_risk_price"] is not None
    assert desk.json("show", *DAY)["cost"] == pytest.approx(cost)


def test_an_operator_s_pick_sets_no_price_and_a_plain_solve_ends_it(desk):
    write(desk)
    solve(desk)
    usual = solve(desk, "--from", "08:00", "--dry-run")
    assert solve(desk, "--pick", "safest")["risk"] == pytest.approx(0)
    again = solve(
        desk, "--from", "08:00", "--soc", f"battery={usual['inputs']['initial_mwh']['battery']}"
    )
    assert again["kept_risk_price"] == usual["kept_risk_price"]
    assert again["risk"] > 0
    assert "replaces a schedule that an operator chose" in again["warnings"][0]


def test_a_revision_with_no_stored_price_gives_the_slope_of_its_front(desk):
    write(desk)
    first = solve(desk)
    desk.query("UPDATE revisions SET risk_price = NULL")
    price = solve(desk, "--from", "08:00")["kept_risk_price"]
    money = [point["cost"] + price * point["risk"] for point in first["front"]]
    assert money[first["chosen"]] == pytest.approx(min(money))
