"""The report of units that start and stop, reserve, water and a look-ahead, on paper cases."""

import pytest
from rich.cells import cell_len

from tests.desk import battery, unit

DAY = ("--date", "2026-06-10")
NOON = "2026-06-10T12:00:00+02:00"
LAKE = {"name": "lake", "max_mwh": 20, "initial_mwh": 10, "inflow": 1, "value_per_mwh": 200}
N_MINUS_1 = {"n_minus_1": True}


def genset(name="G1", **keys):
    keys = {"min_mw": 1, "initial_mw": 0, "variable_cost_per_mwh": 100} | keys
    return unit("thermal", name=name, committable=True, **keys)


def words(result):
    assert result.status in (0, 3), result.err
    return " ".join(result.out.split())


def section(report, title):
    return report.partition(f"\n{title}")[2].partition("\n\n")[0].splitlines()[1:]


def write_peak(desk, load, **tables):
    """G1 serves up to 4 MW, and the dearer G2 runs only above that."""
    units = [genset(initial_mw=2), genset("G2", variable_cost_per_mwh=200)]
    series = {"load": desk.profile("load", load)}
    desk.write(grid=None, load={"series": "load"}, series=series, unit=units, **tables)


def test_a_strip_and_a_list_say_when_each_unit_runs(desk):
    write_peak(desk, [2] * 18 + [6] * 3 + [2] * 3)
    report = desk.run("solve", *DAY).out
    assert section(report, "Units")[1].split() == ["G2", "·" * 54 + "█" * 9 + "·" * 9, "3", "h"]
    assert section(report, "Starts and stops") == ["18:00  start G2", "21:00  stop G2"]


def test_a_long_day_shows_real_steps_and_never_a_mean(desk):
    write_peak(desk, [2] * 75 + [6] + [2] * 20, site={"step_minutes": 15})
    rows = [line.split() for line in section(desk.run("solve", *DAY).out, "Schedule")]
    g2 = {row[0]: row[-1] for row in rows if row[0][0].isdigit()}
    assert len(g2) == 25
    assert {time: mw for time, mw in g2.items() if mw != "off"} == {"18:45": "2.000"}


@pytest.mark.parametrize("count", [7, 10])
def test_the_battery_stays_in_the_first_table_at_80_columns(desk, count):
    units = [unit("thermal", name=f"generator {n}") for n in range(count)]
    desk.write(unit=[*units, unit("wind", available=1)], storage=[battery()])
    report = desk.run("solve", *DAY).out
    titles = " ".join(section(report, "Schedule")[:2])
    assert "batt" in titles and "MWh" in titles and "grid" in titles
    assert ("Schedule by source" in report) == (count == 10)
    assert max(map(cell_len, report.splitlines())) <= 80


def test_a_missed_rule_is_named_at_the_head_with_the_reserve_held(desk):
    write_peak(desk, [2] * 18 + [7] * 3 + [2] * 3, security={"reserve_mw": 1.5})
    report = desk.run("solve", *DAY).out
    assert report.splitlines()[1].startswith("LOAD MET, SECURITY RULE MISSED")
    assert "spinning reserve is missed by up to 0.5 MW from 18:00 to 21:00" in report.split("\n")[2]
    at, held, asked = (line.split()[1:] for line in section(report, "Reserve")[:3])
    assert (held[at.index("18:00")], held[0], set(asked)) == ("1.00", "2.00", {"1.50"})


def test_the_rule_that_forces_curtailment_is_named(desk):
    units = [genset(), genset("G2"), unit("wind", available=4)]
    desk.write(grid=None, load={"series": 4}, unit=units, security={"min_units_on": 2})
    report = words(desk.run("solve", *DAY))
    assert "unavoidable 48.0" in report and "Forced by: 2 units must stay on" in report


def test_a_filling_lake_is_no_income_and_its_spill_is_shown(desk):
    desk.write(unit=[unit(max_mw=0.5, reservoir="lake")], reservoir=[LAKE])
    report = words(desk.run("solve", *DAY))
    assert "money 1,200 what is spent water -2,000 the worth of water stored; not income" in report
    assert "24.0 MWh flows in, 12.0 is used, 2.0 is spilled from 20:00 to 24:00" in report


def test_a_look_ahead_is_told_from_the_day(desk):
    desk.write(site={"look_ahead_hours": 12})
    report = words(desk.run("solve", *DAY))
    assert "cost 2,400" in report and "All figures are the day's, up to 24:00, except" in report
    assert "The look-ahead of 12 h costs 1,200 more" in report


def test_the_choice_in_money_and_the_price_that_a_revision_keeps(desk):
    desk.write(
        grid=None,
        unit=[unit(variable_cost_per_mwh=100, failure_probability=0.01)],
        risk={"model": "reserve"},
        choice={"value_of_lost_load_per_mwh": 5000},
    )
    report = words(desk.run("solve", *DAY))
    assert "a cost of 2,400 and a risk worth 1,200 make 3,600" in report
    again = words(desk.run("solve", *DAY, at=NOON))
    assert "keeps the price of risk of the day's earlier choice, 5,000 per MWh" in again
    assert "No front was traced" in again and "the cheapest schedule found" not in again


def test_show_does_not_say_load_met_over_a_broken_schedule(desk):
    desk.write(unit=[unit(max_mw=1), unit("thermal", variable_cost_per_mwh=500)])
    desk.json("solve", *DAY)
    late = ("--start", "2026-06-10T20:00", "--end", "2026-06-10T22:00")
    desk.run("outage", "add", "thermal", *late, at=NOON)
    report = words(desk.run("show", at=NOON))
    assert "LOAD MET" in report and "thermal is out (outage 1); it is idle, so the" in report
    desk.run("outage", "add", "hydro", "--start", "11:00", "--end", "2026-06-10T14:00", at=NOON)
    report = words(desk.run("show", at=NOON))
    assert "LOAD MET" not in report and report.count("BROKEN BY AN OUTAGE") == 2
    assert "up to 1 MW from 11:00 to 14:00; run `opsd solve --date 2026-06-10`" in report
    desk.json("solve", *DAY, at=NOON)
    report = words(desk.run("show", at=NOON))
    assert "OUTAGE BEFORE 12:00, REPLANNED" in report and "run `opsd solve" not in report


def test_a_reading_stands_at_the_head_beside_what_was_planned(desk):
    desk.write(storage=[battery()])
    desk.json("solve", *DAY)
    head = desk.run("solve", *DAY, "--soc", "battery=0.5", at=NOON).out.partition("\ncost")[0]
    assert "battery 0.5 MWh at 12:00 (planned 0" in " ".join(head.split())


def test_over_generation_has_its_own_name(desk):
    desk.write(grid=None, unit=[unit(min_mw=2)])
    assert desk.run("solve", *DAY).out.splitlines()[1].startswith("OVER-GENERATION: 24.0 MWh")


def test_n_minus_1_counts_in_the_reserve_asked(desk):
    # Either unit must be able to replace the other, which takes all of one's 4 MW.
    desk.write(grid=None, unit=[genset(), genset("G2")], load={"series": 3}, security=N_MINUS_1)
    _, held, asked = section(desk.run("solve", *DAY).out, "Reserve")[:3]
    assert (set(held.split()), set(asked.split())) == ({"held", "5.00"}, {"asked", "4.00"})


def test_a_unit_that_waits_for_its_notice_is_not_drawn_as_out(desk):
    desk.write(unit=[genset(name, start_notice_h=2, start_cost=9) for name in ("G1", "G2")])
    desk.json("solve", *DAY)
    desk.run("outage", "add", "G2", "--start", "12:00", "--end", "2026-06-10T18:00", at=NOON)
    desk.json("solve", *DAY, at=NOON)
    strips = section(desk.run("show", at=NOON).out, "Units")
    assert [strip.count("x") for strip in strips[:2]] == [0, 6 * 3]


def test_a_reading_that_moves_a_lake_is_accounted_for(desk):
    desk.write(unit=[unit(max_mw=0.5, reservoir="lake")], reservoir=[LAKE])
    desk.json("solve", *DAY)
    desk.json("solve", *DAY, "--soc", "lake=5", at=NOON)
    assert "At 12:00 its level was corrected from 16.0 to 5.0." in words(desk.run("show", at=NOON))


def test_the_daily_note_on_the_look_ahead_hides_no_other_warning(desk):
    series = {"load": desk.profile("load", [1, 1]) | {"days_ahead": 1}}
    tables = {"site": {"look_ahead_hours": 2}, "load": {"series": "load"}, "series": series}
    desk.write(storage=[battery(charge_mw=0, final_mwh=1)], **tables)
    report = desk.run("solve", *DAY).out
    head, _, rest = report.partition("\nDispatch")
    assert "misses its target" in head and "24 hours earlier" in " ".join(rest.split())
    assert all(line == line.rstrip() for line in report.splitlines())
    assert rest.startswith("  MW\n")


def test_levels_are_shown_at_full_hours_on_a_day_of_25(desk):
    desk.write(site={"step_minutes": 15}, unit=[unit(reservoir="lake")], reservoir=[LAKE])
    at = section(desk.run("solve", "--date", "2027-10-31").out, "Reservoirs")[0].split()
    assert at == ["at", *(f"{hour:02}:00" for hour in range(0, 25, 3))]
