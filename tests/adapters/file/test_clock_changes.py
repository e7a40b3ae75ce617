"""Berlin skips 02:00 on 2026-03-29 and repeats it on 2026-10-25."""

from datetime import datetime, timedelta

import pytest

from adapters import BadDataError
from tests.adapters.file.samples import DAY, counting, lines
from tests.adapters.support import window

SPRING, AUTUMN = "2026-03-29", "2026-10-25"


def clock(day, step=60, zone="Europe/Berlin"):
    """The readings at each step's start, and at the day's end."""
    whole = window(day, zone, step)
    return [whole.local(edge) for edge in whole.edges]


def naive(times):
    return [f"{time:%Y-%m-%d %H:%M}" for time in times]


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (AUTUMN, 25)])
@pytest.mark.parametrize("step", [60, 15])
@pytest.mark.parametrize("order", [1, -1])
class TestEveryWayOfStamping:
    def check(self, read, times, day, hours, step, order, **keys):
        header, *rows = lines(times)
        assert read([header, *rows[::order]], day=day, step=step, **keys) == counting(
            hours * 60 // step
        )

    def test_offsets(self, read, day, hours, step, order):
        self.check(read, map(datetime.isoformat, clock(day, step)[:-1]), day, hours, step, order)

    def test_abbreviations(self, read, day, hours, step, order):
        times = [f"{time:%Y-%m-%d %H:%M %Z}" for time in clock(day, step)[:-1]]
        self.check(read, times, day, hours, step, order)

    def test_starts(self, read, day, hours, step, order):
        self.check(read, naive(clock(day, step)[:-1]), day, hours, step, order)

    def test_ends_as_the_clock_reads(self, read, day, hours, step, order):
        self.check(read, naive(clock(day, step)[1:]), day, hours, step, order, stamp="end")

    def test_ends_counted_from_the_start(self, read, day, hours, step, order):
        times = naive(time + timedelta(minutes=step) for time in clock(day, step)[:-1])
        self.check(read, times, day, hours, step, order, stamp="end")

    def test_ranges(self, read, day, hours, step, order):
        edges = naive(clock(day, step))
        self.check(read, map("{} - {}".format, edges, edges[1:]), day, hours, step, order)


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        (SPRING, range(1, 24)),
        (SPRING, [1, 2, *range(4, 25)]),
        (SPRING, [0, 1, *range(3, 24)]),
        (AUTUMN, range(1, 26)),
        (AUTUMN, [1, 2, 3, *range(3, 25)]),
        (AUTUMN, [1, 2, "3A", "3B", *range(4, 25)]),
        (AUTUMN, [1, 2, 3, 25, *range(4, 25)]),
        (AUTUMN, [0, 1, 2, *range(2, 24)]),
    ],
)
def test_numbered_hours(read, day, hours):
    content = lines([f"{day},{hour}" for hour in hours], "date,hour,load")
    assert read(content, day=day) == counting(len(hours))


@pytest.mark.parametrize(("day", "count"), [(SPRING, 46), (AUTUMN, 50)])
def test_periods_count_elapsed_time(read, day, count):
    content = lines([f"{day},{n + 1}" for n in range(count)], "date,period,load")
    assert read(content, day=day, step=30) == counting(count)


@pytest.mark.parametrize("blank", [2, 23])
def test_a_row_a_day_with_room_for_25_hours(read, blank):
    spring = counting(23)
    spring.insert(blank, "")
    rows = [
        ["date", *range(1, 26)],
        ["2026-01-15", *DAY],
        [SPRING, *spring],
        [AUTUMN, *counting(25)],
    ]
    content = [",".join(map(str, row)) for row in rows]
    for day, count in (("2026-01-15", 24), (SPRING, 23), (AUTUMN, 25)):
        assert read(content, column=None, day=day) == counting(count)


def test_the_skipped_hour_may_be_an_empty_row_but_holds_no_value(read):
    content = lines(naive(clock(SPRING)[:-1]))
    assert read([*content[:3], f"{SPRING} 02:00,", *content[3:]], day=SPRING) == counting(23)
    with pytest.raises(BadDataError, match=r"line 4: .* skip that time.*`timezone`"):
        read([*content[:3], f"{SPRING} 02:00,5", *content[3:]], day=SPRING)


def test_a_file_in_winter_time_all_year(read):
    content = lines([f"{SPRING} {hour:02}:00" for hour in range(24)])
    assert read(content, day=SPRING, timezone="+01:00") == counting(23)


def test_a_repeated_hour_of_equal_values_is_two_hours(read):
    assert read(["time,load", *(f"{t},0" for t in naive(clock(AUTUMN)))], day=AUTUMN) == [0] * 25


def test_a_repeated_hour_left_out_is_a_hole(resolve):
    resolved = resolve(lines([f"{AUTUMN} {hour:02}:00" for hour in range(24)]), day=AUTUMN)
    assert list(resolved.values[2:5]) == [102, 102.5, 103]
    assert resolved.warnings


@pytest.mark.parametrize("step", [60, 15])
def test_duplicated_and_sorted_rows_keep_their_pass(read, step):
    header, *rows = lines(naive(clock(AUTUMN, step)[:-1]))
    for arranged in (rows * 2, [row for row in rows for _ in "12"], sorted(rows)):
        assert read([header, *arranged], day=AUTUMN, step=step) == counting(len(rows))


def test_shuffled_rows_cannot_tell_the_repeated_hour(read):
    header, *rows = lines(naive(clock(AUTUMN)[:-1]))
    with pytest.raises(BadDataError, match=r"different values for '2026-10-25 02:00'.*offsets"):
        read([header, *(rows[n * 12 % 25] for n in range(25))], day=AUTUMN)


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("America/Santiago", "2026-09-06"),
        ("America/Santiago", "2026-04-04"),
        ("America/Havana", "2026-11-01"),
        ("Australia/Lord_Howe", "2026-04-05"),
    ],
)
def test_changes_at_midnight_and_by_half_an_hour(read, zone, day):
    times = naive(clock(day, 30, zone)[:-1])
    assert read(lines(times), day=day, zone=zone, step=30) == counting(len(times))


@pytest.mark.parametrize(
    "times",
    [
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour:02} - {hour + 1:02}" for hour in range(24)],
        range(24),
        range(1, 25),
    ],
)
def test_a_daily_profile_serves_any_day_by_the_clock(read, times):
    content = lines(times, "hour,load [MWh]")
    assert read(content) == DAY
    assert read(content, day=SPRING) == DAY[:2] + DAY[3:]
    assert read(content, day=AUTUMN) == DAY[:3] + DAY[2:]


def test_a_profile_in_another_zone(read):
    content = lines([f"{hour:02}:00" for hour in range(24)])
    assert read(content, timezone="UTC") == DAY[-1:] + DAY[:-1]


def test_a_profile_of_ranges_across_midnight(read):
    content = ["time,load", "06:00-22:00,2", "22:00-06:00,1"]
    assert read(content) == [1] * 6 + [2] * 16 + [1] * 2
