"""How times are written, and the intervals that they stand for."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from adapters import BadDataError, UnavailableError
from tests.adapters.file.samples import DAY, counting, lines, moments

HOUR = timedelta(hours=1)


def written(pattern, start="2026-01-15"):
    return [pattern.format(t=t, e=t + HOUR, u=t - HOUR, n=t.hour + 1) for t in moments(start)]


@pytest.mark.parametrize(
    "pattern",
    [
        "{t:%Y-%m-%dT%H:%M:%S}",
        "{t:%Y-%m-%d %H:%M:%S}.000",
        "{t:%Y-%m-%dT%H:%M}+01:00",
        "{t:%Y-%m-%d %H:%M:%S} +0100",
        "{u:%Y-%m-%dT%H:%M}Z",
        "{u:%Y-%m-%d %H:%M} UTC",
        "{u:%Y-%m-%dT%H:%M}-00:00",
        "{u:%Y%m%dT%H%M%SZ}",
        "{t:%Y-%m-%d %H}",
        "{t:%Y/%m/%d} {t.hour}:00",
        "{t:%d.%m.%Y %H:%M}",
        "{t:%d.%m.%y %H.%M}",
        "{t:%d.%m.%Y, %H:%M} Uhr",
        "{t:%d/%m/%Y %Hh%M}",
        "{t:%m/%d/%Y %I:%M:%S %p}",
        "{t:%H:%M %d/%m/%Y}",
        "{t:%b %d, %Y %I:%M %p}",
        "{t:%a, %d %B %Y %H:%M}",
        "{t:%d-%b-%y %I %p}",
        "{t:%d%b%Y:%H:%M:%S}",
        "15 janv. 2026 {t:%H:%M}",
        "{t:%Y%m%d%H}",
        "{t:%Y%m%d%H%M}",
        "{t:%Y%m%d:%H%M}",
        "2026年1月15日 {t.hour}时",
        "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M} (CET/CEST)",
        "{u:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H:%M} (UTC)",
        "{t:%Y-%m-%d %H:%M}-{e:%Y-%m-%d %H:%M}",
        "{t:%Y-%m-%d %H:%M}-{e:%H:%M}",
        "{t:%Y-%m-%d %H:%M} – {t:%H}:59",
        "{u:%Y-%m-%dT%H:%MZ}/{t:%Y-%m-%dT%H:%MZ}",
        "2026-01-15 {n:02}:00",
        "{t:%d.%m.%Y %H.%M.%S}",
        "{t:%d-%b-%y %I.%M.%S.%f %p}",
        "15.1.2026 klo {t.hour}.00",
        "{t:%B %d, %Y at %I:%M %p}",
        "{t:%a %b %d %Y %H:%M:%S} GMT+0100 (Central European Standard Time)",
    ],
)
def test_one_column(read, pattern):
    assert read(lines(written(pattern), "time;load", ";")) == DAY


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("date;time", "{t:%Y-%m-%d;%H:%M}"),
        ("date;time", "{t:%Y-%m-%d} 00:00:00;{t:%H:%M}"),
        ("date;time", "{t:%Y%m%d;%H%M}"),
        ("date;time", "{t:%Y%m%d};{n:02}00"),
        ("date;time", "{t:%Y-%m-%d};{n:02}:00"),
        ("date;time", "{t:%Y-%m-%d};{e:%H:%M}"),
        ("date;hours", "{t:%d-%m-%Y;%H}\u00a0-\u00a0{e:%H}"),
        ("Datum;von;bis", "{t:%d.%m.%Y;%H:%M};{e:%H:%M}"),
        ("date;hour", "{t:%Y%m%d};{t.hour}"),
        ("date;hour", "{t:%Y-%m-%d};{n}"),
        ("date;hour", "{t:%Y-%m-%d};H{n:02}"),
        ("OPR_DT;OPR_HR", "{t:%m/%d/%Y};{n}"),
        ("päivä;jakso", "{t:%Y-%m-%d};{n}"),
        ("year;month;day;hour", "2026;1;15;{n}"),
        ("Year;Month;Day;Hour;Minute", "2026;1;15;{t.hour};0"),
        ("Interval End", "{e}"),
        ("start;end", "{t};{e}"),
        ("a;b", "{t};{e}"),
        ("time (UTC)", "{u}"),
        ("time (UTC+2)", "{e}"),
        ("time (EET)", "{e}"),
        ("HourDK;HourUTC", "{e};{u}"),
        ("time;timezone", "{u};UTC"),
        ("issued;valid", "2026-01-14 09:00;{t}"),
        ("time;local_time", "{u};{t}"),
        ("Datum;von;Zeitzone von", "{u:%d.%m.%Y;%H:%M};UTC"),
        ("station;MESS_DATUM", "44;{t:%Y%m%d%H}"),
        ("date;hour;interval", "{t:%Y-%m-%d};{n};0"),
        ("date;hour;min;max", "{t:%Y-%m-%d};{n};{n};70"),
        ("id;time", "{n};{t}"),
        ("date;time", "{t:%Y%m%d;%H%M%S}"),
        ("date;time", "{t:%Y-%m-%d};1899-12-30 {t:%H:%M:%S}"),
        ("date;time", "{t:%Y-%m-%d};1970-01-01 {t:%H:%M:%S}"),
        ("Date;Heure", "jeudi 15 janvier 2026;{t.hour} h 00"),
        ("日付;時刻", "2026年1月15日(木);{t:%H:%M}"),
        ("DATETIMEUTC", "{u}"),
        ("Dutch time", "{t}"),
        ("Trade Date;Delivery Date;Hour", "2026-01-14;{t:%Y-%m-%d};{n}"),
        ("day;date;hour", "{t:%m/%d/%Y;%Y%m%d};{n}"),
    ],
)
def test_what_columns_and_their_names_say(read, header, pattern):
    assert read(lines(written(pattern), f"{header};load", ";")) == DAY


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_epoch(read, per_second):
    start = int(datetime(2026, 1, 14, 23, tzinfo=UTC).timestamp())
    assert read(lines([(start + 3600 * n) * per_second for n in range(24)])) == DAY


def test_excel_numbers(read):
    assert read(lines([f"{46037 + n / 24:.5f}" for n in range(24)])) == DAY
    assert read(lines([f"46037,{n / 24:.6f}" for n in range(24)], "date,time,load")) == DAY


def test_a_date_written_once_a_day_and_midnight_written_as_a_date(read):
    times = [f"{'' if hour else '2026-01-15'},{hour}:00" for hour in range(24)]
    assert read(lines(times, "date,time,load")) == DAY
    assert read(lines(["2026-01-15", *written("{t}")[1:]])) == DAY


def test_dates_as_headings_among_the_rows(read):
    hours = lines(written("{t:%H:%M}"))[1:]
    content = ["time,load", "14.01.2026", *(f"{h}:00,1" for h in range(24)), "15.01.2026", *hours]
    assert read(content) == DAY
    assert read(content, day="2026-01-14") == [1] * 24


def test_day_or_month_first_is_refused_with_its_key(read):
    content = lines(written("{t:%d/%m/%Y %H:%M}", "2026-02-03"))
    with pytest.raises(BadDataError, match=r"line 2: '03/02/2026 00:00' .* set date_order"):
        read(content, day="2026-02-03")
    assert read(content, day="2026-02-03", date_order="dmy") == DAY
    assert read(content, day="2026-03-02", date_order="mdy") == DAY
    assert read([*content, "13/02/2026 00:00,1"], day="2026-02-03") == DAY
    assert read(["time (DD/MM/YYYY),load", *content[1:]], day="2026-02-03") == DAY


def test_a_wrong_date_order_is_named(read):
    with pytest.raises(BadDataError, match=r"'15/01/2026 00:00' is not a time.*`date_order`"):
        read(lines(written("{t:%d/%m/%Y %H:%M}")), date_order="mdy")


def test_rival_time_columns_need_a_choice(read):
    content = lines(written("{t},{u}"), "here,there,load")
    with pytest.raises(BadDataError, match="time_columns"):
        read(content)
    assert read(content, time_columns=["here"]) == DAY
    assert read(content, time_columns=["there"], timezone="UTC") == DAY


def test_rival_dates_need_a_choice(read):
    content = lines(written("2026-01-14,2026-01-15,{n}"), "auction,date,hour,load")
    with pytest.raises(BadDataError, match="'auction', 'date' all hold times, and they differ"):
        read(content)
    assert read(content, time_columns=["date", "hour"]) == DAY


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [("Date", "15-Jan", "'15-Jan' in 'Date' is not a date"), ("Year,Day", "2026,15", "a month")],
)
def test_a_date_that_cannot_be_read_makes_no_profile(read, header, cells, cause):
    content = lines(written(cells + ",{t:%H:%M}"), f"{header},time,load")
    with pytest.raises(BadDataError, match=f"line 1: .*{cause}.*`time_columns`"):
        read(content)
    assert read(content, time_columns=["time"]) == DAY


def test_a_date_in_a_merged_cell_above_a_total_makes_no_profile(read):
    times = [f"{'' if hour else '2026-01-15'},{hour}" for hour in range(24)]
    content = [*lines(times, "date,hour,load"), "Total,,2676"]
    assert read(content) == DAY
    with pytest.raises(UnavailableError):
        read(content, day="2026-01-16")


def test_times_that_look_like_ends_are_read_as_starts_only_with_a_warning(resolve, read):
    content = lines(moments("2026-01-14 01:00", 48))
    [warning] = resolve(content).warnings
    assert "line 2" in warning and 'set stamp = "end" or "start"' in warning
    with pytest.raises(UnavailableError, match="set stamp ="):
        read(content, day="2026-01-14")
    assert read(content, stamp="start") == counting(47)[23:]
    assert read(content, stamp="end") == counting(48)[24:]


def test_a_day_closed_with_23_59(read):
    assert read(lines([*written("{e}")[:-1], "2026-01-15 23:59"])) == DAY


@pytest.mark.parametrize(
    ("title", "pattern"),
    [
        ("All times are Eastern European Time (EET)", "{e:%Y-%m-%d},{e.hour}"),
        ("Hourly data in UTC", "{u:%Y-%m-%d},{u.hour}"),
        ("Exported at 15:00 in UTC", "{t:%Y-%m-%d},{t.hour}"),
        ("Source,Time Zone\nModel,2", "{e:%Y-%m-%d},{e.hour}"),
        ("Fuseau horaire : la mesure est en heure de Paris", "{t:%Y-%m-%d},{t.hour}"),
    ],
)
def test_the_zone_in_a_title(read, title, pattern):
    assert read([title, *lines(written(pattern), "date,hour,load")]) == DAY


def test_a_windows_zone_name_has_its_summer_time(read):
    content = lines(written("{t}", "2026-07-15"))
    assert read(["Time zone: (UTC+01:00) Amsterdam, Berlin", *content], day="2026-07-15") == DAY


def test_time_columns_of_any_name(read):
    content = lines(written("2026,1,15,{t.hour}"), "a,b,c,d,load")
    assert read(content, time_columns=["a", "b", "c", "d"]) == DAY


def test_an_abbreviation_of_several_zones_needs_the_key(read):
    content = lines(written("{t} CST"))
    with pytest.raises(BadDataError, match=r"'CST'.*set `timezone`"):
        read(content)
    assert read(content, zone="Asia/Shanghai") == DAY
    assert read(content, zone="America/Chicago") == DAY
    assert read(content, timezone="+01:00") == DAY
    with pytest.raises(BadDataError, match=r"line 1 .*'CST'.*set `timezone`"):
        read(lines(header="time (CST),load"))


def test_end_stamped_means(resolve):
    times = moments("2026-01-15 00:30", 48, 30)
    values = {"10:00": 1, "10:30": 3}
    content = ["time,load", *(f"{t},{values.get(f'{t:%H:%M}', 0)}" for t in times)]
    assert list(resolve(content, step=15, stamp="end").values[37:43]) == [0, 1, 1, 3, 3, 0]


@pytest.mark.parametrize("minutes", [30, 15, 5])
def test_period_numbers(read, minutes):
    count = 1440 // minutes
    times = [f"2026-01-15,{n}" for n in range(1, count + 1)]
    assert read(lines(times, "date,period,load"), step=minutes) == counting(count)


def test_intervals_within_hours(read):
    times = [f"2026-01-15,{hour},{part}" for hour in range(1, 25) for part in range(1, 5)]
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,load"
    assert read(lines(times, header), step=15) == counting(96)


def test_periods_that_shorten_from_one_day_on(read):
    times = [f"2026-01-{day},{n + 1}" for day, count in ((15, 24), (16, 96)) for n in range(count)]
    content = lines(times, "date,period,load")
    assert read(content) == DAY
    assert read(content, day="2026-01-16", step=15) == counting(120)[24:]


def test_numbers_that_do_not_tell_their_times(read):
    with pytest.raises(BadDataError, match="set stamp ="):
        read(lines([f"2026-01-15,{n}" for n in range(6, 19)], "date,hour,load"))
    with pytest.raises(BadDataError, match="does not tell their length"):
        read(lines([f"2026-01-15,{n}" for n in range(1, 31)], "date,period,load"))


@pytest.mark.parametrize(
    "labels",
    [
        [str(n) for n in range(1, 25)],
        [str(n) for n in range(24)],
        [f"HE{n:02}" for n in range(1, 25)],
        [f"Hour {n}" for n in range(1, 25)],
        [f"{n:02}-{n + 1:02}" for n in range(24)],
        [f"{n}时" for n in range(24)],
        [f"Values_Hour{n:02}" for n in range(1, 25)],
        [f"第{n}点" for n in range(1, 97)],
        [f"时段{n}" for n in range(1, 97)],
        [f"H{n}Q{quarter}" for n in range(1, 25) for quarter in range(1, 5)],
        [str(n) for n in range(1, 49)],
        [f"{t:%H:%M}" for t in moments(count=48, minutes=30)],
        [f"{t:%H:%M}" for t in moments("2026-01-15 00:15", 96, 15)],
        [f"T{t:%H%M}" for t in moments(count=96, minutes=15)],
        [*(f"T{t:%H%M}" for t in moments("2026-01-15 00:15", 95, 15)), "T2400"],
    ],
    ids=lambda labels: f"{labels[0]}..{labels[-1]}",
)
@pytest.mark.parametrize("date", ["2026-01-{}", "202601{}"])
def test_one_row_a_day(read, labels, date):
    values = counting(len(labels))
    content = [
        ",".join(["YMD", *labels, "Total"]),
        ",".join([date.format(14), *["1"] * len(labels), "9"]),
        ",".join([date.format(15), *map(str, values), "9"]),
    ]
    assert read(content, column=None, step=1440 // len(labels)) == values
    assert read(content[::2], column=None, step=1440 // len(labels)) == values
    with pytest.raises(BadDataError, match="leave `column` out"):
        read(content)


def test_one_column_a_day(read):
    content = lines([f"{hour}:00,1" for hour in range(24)], "time,2026-01-14,2026-01-15")
    assert read(content, column="{date}") == DAY
    assert read(content, column="{date}", day="2026-01-14") == [1] * 24
    with pytest.raises(UnavailableError, match="'2026-01-16' is not there yet"):
        read(content, column="{date}", day="2026-01-16")
    with pytest.raises(BadDataError, match=r'set `column` .* as in "\{date'):
        read(content, column=None)


def test_one_value_a_day_lasts_the_day(read):
    content = ["date,load [MWh]", "2026-03-28,48", "2026-03-29,46", "2026-10-25,50"]
    assert read(content, day="2026-03-28") == [2] * 24
    assert read(content, day="2026-03-29") == [2] * 23
    assert read(content, day="2026-10-25") == [2] * 25


def test_rows_in_any_order(read):
    header, *rows = lines()
    assert read([header, *reversed(rows)]) == DAY
    assert read([header, *random.Random(1).sample(rows, 24)]) == DAY


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_missing_rows_are_holes(resolve, stamp):
    content = lines(written("{t}" if stamp == "start" else "{e}"))
    del content[6]
    resolved = resolve(content, stamp=stamp)
    assert list(resolved.values) == DAY
    assert "05:00 to 06:00" in resolved.warnings[0]
    del content[6]
    with pytest.raises(UnavailableError, match="05:00 to 07:00"):
        resolve(content, stamp=stamp)


def test_every_other_row_missing_for_a_while_is_no_new_resolution(resolve):
    content = lines(moments(count=96, minutes=15))
    del content[10:20:2]
    assert "02:15 to 02:30, 02:45 to 03:00" in resolve(content, step=15).warnings[0]


@pytest.mark.parametrize("hours", [4, 12, 22])
def test_a_resolution_that_changes_part_way(read, hours):
    times = moments(count=hours) + moments(f"2026-01-15 {hours:02}:00", (24 - hours) * 4, 15)
    content = ["time,load [MWh]", *(f"{time},1" for time in times)]
    assert read(content) == [1] * hours + [4] * (24 - hours)


def test_a_logger_that_misses_the_minute(read):
    assert read(lines([t + timedelta(seconds=t.hour % 4 - 1) for t in moments()])) == DAY


def test_a_load_the_size_of_an_excel_date_is_a_load(read):
    content = ["load,time", *(f"{45000 + 50 * hour},{hour}:00" for hour in range(24))]
    assert read(content) == [45000 + 50 * hour for hour in range(24)]
