"""A meter's running total. Unless a test says otherwise, it rises by 1 MWh an hour."""

import pytest

from adapters import BadDataError, UnavailableError
from tests.adapters.file.samples import advised, table

HEADER = "time,load [kWh]"
TOTALS = [500_000 + 1000 * hour for hour in range(25)]
ONE_MW = pytest.approx([1] * 24)


def changed(at, values):
    return table([*TOTALS[:at], *values, *TOTALS[at + len(values) :]], HEADER)


def test_the_warning_names_the_key_that_reads_it(resolve, read):
    (warning,) = resolve(table(TOTALS, HEADER)).warnings
    assert read(table(TOTALS, HEADER), **advised(warning)) == [1] * 24


@pytest.mark.parametrize("stray", [499_000, 9_000_000])
def test_a_stray_reading_does_not_hide_a_total(resolve, stray):
    totals = [stray if hour == 40 else 500_000 + 1000 * hour for hour in range(72)]
    assert advised(resolve(table(totals, HEADER)).warnings) == {"cumulative": True}


@pytest.mark.parametrize("keys", [{}, {"stamp": "end"}, {"stamp": "start"}])
def test_a_rise_belongs_to_the_time_between_its_readings(read, keys):
    squares = table([n * n for n in range(49)], minutes=30)
    assert read(squares, cumulative=True, **keys) == [8 * hour + 4 for hour in range(24)]


def test_a_total_beside_a_range_is_read_at_its_end(read):
    days = ["2026-01-14,23:00-24:00", *(f"2026-01-15,{h:02}:00-{h + 1:02}:00" for h in range(24))]
    content = ["date,time,load", *(f"{time},{n * n}" for n, time in enumerate(days))]
    assert read(content, cumulative=True) == [2 * hour + 1 for hour in range(24)]


@pytest.mark.parametrize(
    ("at", "values", "cause"),
    [
        (10, range(0, 15_000, 1000), "falls or jumps between 2026-01-15 09:00 and 10:00"),
        (10, range(9_000_000, 9_015_000, 1000), "falls or jumps"),
        (10, [0], "at 2026-01-15 10:00 does not lie between"),
        (10, [800_000], "at 2026-01-15 10:00 does not lie between"),
        (10, [-9999], "looks like a placeholder"),
        (10, [""], "no reading between 2026-01-15 09:00 and 11:00"),
    ],
)
def test_resets_and_stray_readings_make_no_spike(resolve, at, values, cause):
    resolved = resolve(changed(at, values), cumulative=True)
    assert list(resolved.values) == ONE_MW
    assert cause in resolved.warnings[0]


@pytest.mark.parametrize("value", ["", 0])
def test_a_long_gap_needs_max_gap_minutes_and_keeps_its_energy(resolve, value):
    content = changed(8, [value] * 5)
    with pytest.raises(UnavailableError, match="07:00 to 13:00"):
        resolve(content, cumulative=True)
    assert list(resolve(content, cumulative=True, max_gap_minutes=300).values) == ONE_MW


def test_a_total_that_stood_still_gave_nothing(read):
    totals = [7] + [""] * 5 + list(range(7, 20)) + [""] * 5 + [19]
    assert read(table(totals), cumulative=True) == [0] * 6 + [1] * 12 + [0] * 6


def test_a_day_s_total_starts_again_at_midnight(read):
    steady = [24, *range(1, 25), *range(1, 25)]
    assert read(table(steady), cumulative=True) == [1] * 24
    solar = ([0] * 6 + list(range(13)) + [12] * 5) * 2
    at_dawn = [12] * 6 + solar[6:]
    for totals in (solar, at_dawn):
        assert read(table(totals), cumulative=True) == [0] * 6 + [1] * 12 + [0] * 6


def test_the_next_day_s_file_closes_the_last_hour(read, tmp_path):
    keys = {"path": "{date}.csv", "cumulative": True}
    (tmp_path / "2026-01-15.csv").write_text("\n".join(table(TOTALS[:24], HEADER)))
    with pytest.raises(UnavailableError, match=r"23:00 to 24:00.* a reading at both ends"):
        read(None, **keys)
    later = table([TOTALS[24], TOTALS[24] + 5], HEADER, start="2026-01-16")
    (tmp_path / "2026-01-16.csv").write_text("\n".join(later))
    assert read(None, **keys) == [1] * 24


def test_a_power_is_no_total(read):
    content = table(TOTALS, "time,load [kW]")
    with pytest.raises(BadDataError, match="a running total is an energy") as refusal:
        read(content, cumulative=True)
    assert read(content, cumulative=True, **advised(refusal.value)) == [1] * 24
