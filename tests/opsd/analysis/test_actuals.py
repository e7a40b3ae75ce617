from pytest import approx

from tests.opsd.analysis.sites import DAY, SPAN, dated, night, pick, solve, write_paper_site

ONE_DAY = ("--since", DAY, "--until", DAY)
LATER = "2026-02-01T12:00:00+01:00"
METERED = ("metered_available_mwh", "metered_curtailed_mwh", "metered_planned_mwh")


def write_metered_site(desk, offered=None, made=None, **tables):
    """The wind was forecast at 4 MW; it offered 5 and then 2, and was held to 2."""
    offered = [[5, 5, 5, 5, 2, 2] + [0] * 18] if offered is None else offered
    series = {"meter": desk.rows("meter", dated(DAY, *(made or [night(2)])))}
    if offered:
        series |= {"wind": {"actual": "came"}, "came": desk.rows("came", dated(DAY, *offered))}
    write_paper_site(desk, wind={"measured": "meter"}, series=series, **tables)


def record(desk, *span, at=LATER):
    result = desk.run("actuals", *(span or ONE_DAY), at=at)
    assert result.status == 0, result.err


def recorded(desk):
    return desk.query("SELECT kind, name, count(*), sum(value) FROM actuals GROUP BY 1, 2")


def test_each_actual_and_each_meter_is_recorded_once(desk):
    write_metered_site(desk)
    record(desk)
    assert recorded(desk) == [("series", "wind", 24, 24), ("unit", "wind", 24, 12)]
    write_metered_site(desk, made=[night(1)])
    record(desk)
    assert recorded(desk) == [("series", "wind", 24, 24), ("unit", "wind", 24, 6)]


def test_of_today_only_the_steps_that_are_over(desk):
    write_metered_site(desk)
    record(desk, "--since", "today", "--until", "tomorrow", at=f"{DAY}T03:40:00+01:00")
    assert recorded(desk) == [("series", "wind", 3, 15), ("unit", "wind", 3, 6)]


def test_a_reading_that_is_not_there_yet_loses_no_other(desk):
    write_metered_site(desk, made=[night(2), night(2)])
    result = desk.run("actuals", "--since", DAY, "--until", "2026-01-16", at=LATER)
    assert result.status == 1
    assert "1 reading failed" in result.err and "'came'" in result.err and "01-16" in result.err
    assert recorded(desk) == [("series", "wind", 24, 24), ("unit", "wind", 48, 24)]


def test_nothing_to_record_is_refused_with_the_way_out(desk):
    write_paper_site(desk)
    result = desk.run("actuals", *ONE_DAY, at=LATER)
    assert result.status == 2 and "give a series an `actual`" in result.err
    write_metered_site(desk)
    result = desk.run("actuals", *ONE_DAY, at="2026-01-10T12:00:00+01:00")
    assert result.status == 2 and "has not begun" in result.err


def test_bias_and_error_of_the_forecast_in_force(desk):
    write_metered_site(desk)
    solve(desk, DAY)
    assert desk.json("accuracy", *SPAN) == []
    assert "opsd actuals --since" in desk.run("accuracy", *SPAN).out
    record(desk)
    # 1 MW low for four hours, and 2 MW high for two.
    (row,) = desk.json("accuracy", *SPAN)
    assert row == approx(
        {"series": "wind", "days": 1, "steps": 24, "bias": 0, "mae": 8 / 24, "mean_actual": 1}
    )
    desk.profile("wind", night(2))
    desk.json("solve", "--date", DAY, "--from", "04:00")
    assert pick(desk.json("accuracy", *SPAN)[0], "bias", "mae") == approx([-4 / 24, 4 / 24])
    line = ["wind", "1", "1.000", "-0.167", "0.167", "16.7", "%"]
    assert line in map(str.split, desk.run("accuracy", *SPAN).out.splitlines())


def test_errors_are_weighted_by_time_and_not_by_steps(desk):
    for day, step_minutes in ((DAY, 60), ("2026-01-16", 15)):
        write_metered_site(
            desk, [night(4), night(8)], [night(2)] * 2, site={"step_minutes": step_minutes}
        )
        solve(desk, day)
    record(desk, "--since", DAY, "--until", "2026-01-16")
    assert pick(desk.json("accuracy", *SPAN)[0], "steps", "bias") == approx([120, -24 / 48])


def test_metered_stands_beside_planned(desk):
    write_metered_site(desk, offered=[night(5)])
    record(desk)
    solve(desk, DAY, "2026-01-16")
    first, second = desk.json("curtailment", *SPAN)
    assert pick(first, "curtailed_mwh", *METERED, "metered_rate") == approx([16, 30, 18, 12, 0.6])
    assert pick(second, *METERED, "metered_rate") == [None] * 4
    shown = desk.run("curtailment", *SPAN).out
    assert "Planned  32.0 MWh curtailed" in shown and "Metered  18.0 MWh curtailed" in shown
    assert "the plan curtailed 12.0 MWh in those" in shown
    rows = {line.split()[0]: line.split() for line in shown.splitlines() if line}
    assert [rows[name][7] for name in ("unit", "wind", "pv")] == ["metered", "18.0", "-"]
    assert "forecast error" not in shown


def test_a_meter_with_no_actual_beside_it_may_show_forecast_error(desk):
    write_metered_site(desk, offered=[], made=[night(1)])
    solve(desk, DAY)
    record(desk)
    (row,) = desk.json("curtailment", *SPAN)
    assert pick(row, *METERED, "metered_on_forecast_mwh") == approx([24, 18, 12, 18])
    assert "18.0 MWh of that may be forecast error" in desk.run("curtailment", *SPAN).out


def test_what_an_outage_took_is_not_curtailment(desk):
    # The derate lies above the forecast, so the schedule shows no trace of it.
    write_metered_site(desk, offered=[night(8)])
    outage = ("wind", "--start", f"{DAY}T00:00", "--end", f"{DAY}T03:00", "--mw", 5)
    assert desk.run("outage", "add", *outage, at="2026-01-14T12:00:00+01:00").status == 0
    solve(desk, DAY)
    record(desk)
    assert pick(desk.json("curtailment", *SPAN)[0], *METERED) == approx([39, 27, 12])
