"""What makes the daemon replace a schedule, and what keeps it from doing so."""

import json

import pytest

from opsd.daemon.health import health
from opsd.daemon.roller import Roller
from tests.desk import battery, instant, unit
from tests.loopback import Answer, LoopbackServer
from tests.opsd.daemon.support import UNSENT, Ticks, hourly, hours, queued, reasons, service

TODAY, TOMORROW = "2026-01-15", "2026-01-16"
HYDRO = [unit(max_mw=1)]


def at(clock):
    return f"{TODAY}T{clock}+01:00"


def add_outage(desk, start, end, name="hydro"):
    return desk.json("outage", "add", name, "--start", start, "--end", end, at=at("17:00"))["id"]


def hydro_mw(desk, day):
    return desk.json("show", "--date", day)["schedule"]["power_mw"]["hydro"]


def planned(desk, **tables):
    ticks = Ticks(desk, **tables)
    assert ticks.at(at("16:00")) == ["catch-up", "day-ahead"]
    return ticks


def end_today_elsewhere(desk, soc=8):
    """The battery is too slow to be back at its target by midnight."""
    desk.json("solve", "--date", TODAY, "--soc", f"battery={soc}", at=at("22:10"))


SLOW_BATTERY = [battery(max_mwh=10)]


def test_tomorrow_follows_the_state_that_today_ends_with(desk):
    ticks = planned(desk, storage=SLOW_BATTERY)
    end_today_elsewhere(desk)
    assert ticks.at(at("22:11"), at("22:40")) == ["state"]
    end = desk.json("show", "--date", TODAY)["schedule"]["soc_mwh"]["battery"][-1]
    start = desk.json("show", "--date", TOMORROW)["inputs"]["initial_mwh"]["battery"]
    assert start == pytest.approx(end)
    assert end > 5

    end_today_elsewhere(desk, soc=9)
    assert ticks.at(at("22:41")) == ["state"]


def test_a_new_revision_of_today_that_ends_as_before_leaves_tomorrow(desk):
    ticks = planned(desk, storage=SLOW_BATTERY)
    desk.json("solve", "--date", TODAY, at=at("18:00"))
    assert ticks.at(at("18:01")) == []


def test_an_operators_readings_for_tomorrow_outlast_the_daemons_runs(desk):
    ticks = planned(desk, storage=SLOW_BATTERY, unit=HYDRO)
    desk.json("solve", "--soc", "battery=3", at=at("17:00"))
    add_outage(desk, f"{TOMORROW}T08:00", f"{TOMORROW}T09:00")
    assert ticks.at(at("17:01"), at("17:30")) == ["outage"]
    assert desk.json("show", "--date", TOMORROW)["inputs"]["initial_mwh"] == {"battery": 3}

    ticks = Ticks(desk, unit=HYDRO)  # the battery has left the site
    add_outage(desk, f"{TOMORROW}T10:00", f"{TOMORROW}T11:00")
    assert ticks.at(at("17:31"), at("18:00")) == ["outage"]


def test_tomorrow_is_solved_again_when_an_outage_comes_and_when_it_goes(desk):
    ticks = planned(desk, unit=HYDRO)
    outage = add_outage(desk, f"{TOMORROW}T08:00", f"{TOMORROW}T10:00")
    assert ticks.at(at("17:00")) == ["outage"]
    assert hydro_mw(desk, TOMORROW)[7:11] == pytest.approx([1, 0, 0, 1])

    desk.run("outage", "remove", outage)
    assert ticks.at(at("17:00:02"), at("17:30")) == ["outage"]
    assert hydro_mw(desk, TOMORROW) == pytest.approx([1] * 24)


def test_an_outage_that_today_breaks_has_the_rest_of_it_solved_at_once(desk):
    ticks = planned(desk, unit=HYDRO)
    add_outage(desk, at("16:30"), at("19:00"))
    assert ticks.at(at("17:10")) == ["outage"]
    assert hydro_mw(desk, TODAY)[:4] == pytest.approx([1, 0, 0, 1])

    add_outage(desk, at("20:00"), at("21:00"))
    assert ticks.at(at("17:10:02"), at("17:40")) == ["outage"]


def test_outages_that_today_keeps_or_that_are_over_change_nothing(desk):
    ticks = planned(desk, unit=HYDRO)
    add_outage(desk, at("18:00"), at("19:00"), "grid")
    add_outage(desk, at("16:00"), at("17:00"))
    assert ticks.at(at("17:00")) == []


def test_a_schedule_that_cannot_be_replaced_is_alerted_as_stale(desk):
    load = desk.profile("load", [1] * 24)
    ticks = planned(desk, unit=HYDRO, load={"series": "load"}, series={"load": load})
    (desk.folder / "load.csv").unlink()
    add_outage(desk, at("18:00"), at("22:00"))
    assert ticks.at(at("17:00"), at("18:00"), at("19:00")) == []
    assert [message["date"] for message in queued(desk, "stale_plan")] == [TODAY]


def priced_by(server, desk, **tables):
    series = {
        "price": service(server.url, fallback="usual"),
        "usual": desk.profile("usual", [100] * 24),
    }
    return {"series": series, "grid": {"buy_price": "price"}, **tables}


def price(value):
    return lambda request: Answer(hourly(request, value))


def test_tomorrow_is_solved_again_once_a_series_that_fell_back_has_recovered(desk):
    with LoopbackServer(Answer(status=404)) as server:
        ticks = planned(desk, **priced_by(server, desk))
        asked = len(server.requests)
        assert ticks.at(at("16:05"), at("16:14"), at("16:15"), at("16:20")) == []
        assert len(server.requests) == asked + 1

        server.play(price(80))
        assert ticks.at(at("16:30")) == ["recovered"]
        asked = len(server.requests)
        assert ticks.at(at("17:00"), at("18:00")) == []
        assert len(server.requests) == asked
    assert desk.json("show", "--date", TOMORROW)["cost"] == pytest.approx(24 * 80)
    assert [message["date"] for message in queued(desk, "fallback")] == [TODAY, TOMORROW]


def watching_the_load(desk, every=30, **series):
    tables = {"load": {"series": "load"}, "daemon": {"intraday_every_minutes": every}}
    ticks = Ticks(desk, series={"load": desk.profile("load", [1] * 24)} | series, **tables)
    assert ticks.at(at("08:00")) == ["catch-up"]
    return ticks


def test_today_is_solved_again_when_a_forecast_moves_enough(desk):
    ticks = watching_the_load(desk)
    desk.profile("load", [1] * 23 + [1.01])
    assert ticks.at(at("08:30")) == []

    desk.profile("load", [1] * 23 + [2])
    assert ticks.at(at("08:59")) == []
    assert ticks.at(at("09:00"), at("09:30")) == ["intraday"]
    assert desk.json("show", "--date", TODAY)["inputs"]["load_mw"][-1] == 2

    desk.profile("load", [3] * 10 + [1] * 13 + [2])
    assert ticks.at(at("10:00")) == []  # only steps that are over have changed


def test_without_the_setting_today_stays_whatever_the_forecasts_do(desk):
    ticks = Ticks(desk, load={"series": "load"}, series={"load": desk.profile("load", [1] * 24)})
    ticks.at(at("08:00"))
    desk.profile("load", [2] * 24)
    assert ticks.at(at("12:00")) == []


def test_a_price_must_move_by_a_twentieth(desk):
    with LoopbackServer(price(100)) as server:
        ticks = Ticks(desk, **priced_by(server, desk, daemon={"intraday_every_minutes": 30}))
        ticks.at(at("08:00"))
        server.play(price(104))
        assert ticks.at(at("08:30")) == []
        server.play(price(106))
        assert ticks.at(at("09:00")) == ["intraday"]


@pytest.mark.parametrize("failing", ["load", "sun"])
def test_a_plan_on_real_forecasts_is_not_replaced_by_one_on_a_fallback(desk, failing):
    series = {
        "load": desk.profile("load", [1] * 24) | {"fallback": "spare"},
        "pv": {
            "adapter": "pv",
            "rated_mw": 1,
            "irradiance_w_per_m2": "sun",
            "air_temperature_c": 20,
        },
        "sun": desk.profile("sun", [900] * 24) | {"fallback": "spare"},
        "spare": desk.profile("spare", [3] * 24),
    }
    tables = {"load": {"series": "load"}, "daemon": {"intraday_every_minutes": 30}}
    ticks = Ticks(desk, series=series, unit=[unit("pv", available="pv")], **tables)
    assert ticks.at(at("08:00")) == ["catch-up"]
    (desk.folder / f"{failing}.csv").unlink()
    assert ticks.at(at("09:00")) == []


def test_forecasts_that_cannot_be_read_show_as_failed_until_they_can(desk):
    def failures():
        report = health(desk.site(), instant(at("10:00")))
        return [(failure["reason"], failure["attempts"]) for failure in report["failures"]]

    ticks = watching_the_load(desk)
    (desk.folder / "load.csv").unlink()
    ticks.at(at("08:30"), at("09:00"))
    assert failures() == [("forecasts", 2)]
    desk.profile("load", [1] * 24)
    ticks.at(at("09:30"))
    assert failures() == []
    desk.rows("load", hours(TOMORROW, [1] * 24))
    ticks.at(at("10:00"))
    assert failures() == [("forecasts", 1)]


def test_an_intraday_run_honours_readings_that_were_given_for_a_step_to_come(desk):
    ticks = watching_the_load(desk)
    desk.write(
        unit=HYDRO,
        load={"series": "load"},
        series={"load": desk.profile("load", [1] * 24)},
        daemon={"intraday_every_minutes": 30},
    )
    ticks.restart()
    desk.json("solve", "--date", TODAY, "--from", "10:00", "--output", "hydro=0.5", at=at("09:40"))
    desk.profile("load", [2] * 24)
    assert ticks.at(at("09:45"), at("10:15")) == ["intraday", "intraday"]
    (*_, (first_step, measured)) = desk.query("SELECT first_step, measured FROM revisions")
    assert (first_step, json.loads(measured)["output_mw"]) == (10, {"hydro": 0.5})


@pytest.mark.parametrize(
    ("day", "choice"),
    [
        (TODAY, ("solve", "--pick", "safest")),
        (TOMORROW, ("solve", "--max-risk", 100)),
        (TODAY, ("activate", "--revision", 1)),
        (TOMORROW, ("activate", "--revision", 1)),
    ],
)
def test_an_operators_choice_is_held_and_alerted_once(desk, day, choice):
    ticks = planned(desk, unit=HYDRO)
    desk.json(*choice, "--date", day, at=at("16:30"))
    add_outage(desk, f"{day}T17:00", f"{day}T22:00")
    assert ticks.at(at("17:00"), at("18:00"), at("19:00")) == []
    ticks.restart()
    assert ticks.at(at("20:00")) == []
    (message,) = queued(desk, "operator_hold")
    assert f"`opsd solve --date {day}`" in message["text"]
    problems = health(desk.site(), instant(at("20:00")))["problems"]
    assert "an operator chose it, so the daemon leaves it" in problems[1]

    desk.json("solve", "--date", day, at=at("20:01"))
    report = health(desk.site(), instant(at("20:02")))
    assert "outage" not in str(report["problems"] + report["notices"] + report["failures"])


def test_a_choice_is_held_against_a_changed_state(desk):
    ticks = planned(desk, storage=SLOW_BATTERY)
    desk.json("solve", "--pick", "cheapest", at=at("17:00"))
    for soc in (8, 9):
        end_today_elsewhere(desk, soc)
        assert ticks.at(at("22:11")) == []
    assert len(queued(desk, "operator_hold")) == 1


def test_a_choice_is_held_against_new_forecasts_and_status_says_so(desk):
    ticks = watching_the_load(desk)
    desk.json("solve", "--date", TODAY, "--pick", "cheapest", at=at("08:10"))
    desk.profile("load", [2] * 24)
    assert ticks.at(at("09:00"), at("10:00")) == []
    assert len(queued(desk, "operator_hold")) == 1
    (notice,) = health(desk.site(), instant(at("10:00")))["notices"][:1]
    assert "the forecast 'load' has changed" in notice


def test_a_choice_made_while_the_daemon_solves_stands(desk):
    def overtaken(_, job, *arguments):
        desk.json("solve", "--date", TODAY, "--pick", "safest", at=at("10:00"))
        return job(*arguments)

    desk.write()
    Roller(desk.site(), overtaken, print).tick(lambda: instant(at("10:00")))
    assert reasons(desk) == ["manual"]
    assert desk.query("SELECT * FROM runs WHERE NOT ok") == []


@pytest.mark.parametrize(("start", "revisions"), [("22:00", 1), ("17:00", 2)])
def test_readings_for_the_next_step_outlast_an_outage(desk, start, revisions):
    ticks = planned(desk, storage=SLOW_BATTERY, unit=HYDRO)
    desk.json("solve", "--date", TODAY, "--from", "18:00", "--soc", "battery=3", at=at("17:00"))
    for end in ("23:00", "23:59"):
        desk.json("outage", "add", "hydro", "--start", at(start), "--end", at(end), at=at("17:00"))
        assert ticks.at(at("17:50")).count("outage") == revisions
        start, revisions = "23:00", 1
    day = desk.json("show", "--date", TODAY)
    level, power = (day["schedule"][key]["battery"][2] for key in ("soc_mwh", "power_mw"))
    assert level + power == pytest.approx(3)
    assert hydro_mw(desk, TODAY)[-2:] == [0, 0]
    by_hand = desk.json("solve", "--date", TODAY, at=at("17:55"))
    assert "starts from the reading battery 3 MWh at 18:00" in by_hand["warnings"][0]


@pytest.mark.parametrize(("load", "runs"), [(1, []), (2, ["refresh"])])
def test_an_early_trial_of_tomorrow_is_replaced_only_if_its_forecasts_moved(desk, load, runs):
    series = {"load": desk.profile("load", [1] * 24)}
    ticks = Ticks(desk, load={"series": "load"}, series=series)
    ticks.at(at("09:00"))
    desk.json("solve", at=at("09:30"))
    desk.profile("load", [load] * 24)
    assert ticks.at(at("15:59")) == []
    assert ticks.at(at("16:00"), at("16:30")) == runs


def test_an_outage_of_a_renamed_source_is_not_passed_over(desk):
    planned(desk, unit=HYDRO)
    add_outage(desk, f"{TOMORROW}T08:00", f"{TOMORROW}T09:00")
    desk.write(unit=[unit(name="dam")])
    assert "outage 1 limits nothing" in desk.json("solve", at=at("17:00"))["warnings"][0]
    assert "outage 1 limits nothing" in health(desk.site(), instant(at("17:00")))["problems"][-1]


def test_status_recalls_that_today_is_planned_around_a_removed_outage(desk):
    ticks = planned(desk, unit=HYDRO)
    add_outage(desk, at("19:00"), at("21:00"))
    ticks.at(at("17:01"))
    desk.run("outage", "remove", 1, at=at("17:02"))
    assert "around outage 1" in health(desk.site(), instant(at("18:00")))["notices"][0]
    assert health(desk.site(), instant(at("21:00")))["notices"] == []


def test_a_database_that_goes_away_is_alerted(desk):
    ticks = planned(desk)
    ticks.at(at("16:01"))
    desk.database.unlink()
    assert ticks.at(at("16:05")) == ["catch-up", "day-ahead"]
    assert len(queued(desk, "database_lost")) == 1


def test_a_repeated_alert_leaves_no_gap_in_the_ids(desk):
    desk.write(load={"series": 6}, publish=UNSENT)
    for _ in range(3):
        desk.run("solve", at=at("17:00"))
    assert desk.query("SELECT id FROM outbox ORDER BY id") == [(1,), (2,), (3,), (4,)]
