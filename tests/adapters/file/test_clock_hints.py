"""Loggers, weather years and gauges, in a New York summer. Each value is 100 + the file's hour."""

from datetime import timedelta

import pytest

from adapters import UnavailableError
from tests.adapters.file.samples import advised, moments, table

WHEN = {"day": "2026-06-17", "zone": "America/New_York"}
ISO = "{t:%Y-%m-%d %H:%M},{v}"
SITE, UTC, WINTER = 0, 4, -1


def written(top, row, bottom=""):
    rows = (
        row.format(t=t, end=t + timedelta(hours=1), v=100 + t.hour, number=t.hour + 1)
        for t in moments("2026-06-15 05:00", 90)
    )
    return [top, *rows, bottom]


def hours(ahead):
    return [100 + (hour + ahead) % 24 for hour in range(24)]


FOLLOWED = {
    "EPW": (
        "LOCATION,Town,-,USA,Made up,000000,41.0,-75.0,-5.0,9.0\nDATA PERIODS,1,1,Data,Sunday",
        "{t.year},{t.month},{t.day},{number},60,?9?9,{v},1,2,3,4,5",
        "column 7",
        WINTER,
    ),
    "TMY3": (
        '999999,"TOWN",NC,-5.0,36.0,-80.0,200\nDate (MM/DD/YYYY),Time (HH:MM),GHI',
        "{t:%m/%d/%Y},{number:02}:00,{v}",
        "GHI",
        WINTER,
    ),
    "TMY3, with a minus sign from a word processor": (
        '999999,"TOWN",NC,-5.0,36.0,\N{MINUS SIGN}80.0,200\nDate (MM/DD/YYYY),Time (HH:MM),GHI',
        "{t:%m/%d/%Y},{number:02}:00,{v}",
        "GHI",
        WINTER,
    ),
    "PVGIS": ("Radiation database:\tPVGIS-ERA5\ntime,T2m", "{t:%Y%m%d:%H%M},{v}", "T2m", UTC),
    "PVGIS, ten minutes into the hour": ("time,G(i)", "{t:%Y%m%d:%H}10,{v}", "G(i)", UTC),
    "mid-interval": ("Times: centre of interval\ntime,load", "{t:%F %H}:30,{v}", "load", SITE),
    "AEMO": ("REGION,SETTLEMENTDATE,RRP", "SA1,{end:%Y/%m/%d %T},{v}", "RRP", 14),
    "DWD": ("STATIONS_ID;MESS_DATUM;F;eor", "433;{t:%Y%m%d%H};{v};eor", "F", UTC),
    "NDBC": ("YYYY MM DD hh mm WSPD", "{t:%Y %m %d %H} 00 {v}", "WSPD", UTC),
    "SMA": (
        "Version CSV1|Tool SE|Delimiter comma\n\n,Power\ndd.MM.yyyy HH:mm,MW",
        "{end:%d.%m.%Y %H:%M},{v}",
        "Power",
        SITE,
    ),
    "Open-Meteo": (
        "latitude,longitude,utc_offset_seconds,timezone\n41,-75,0,GMT\n\ntime,direct_radiation",
        "{end:%Y-%m-%dT%H:%M},{v}",
        "direct_radiation",
        UTC,
    ),
    "USGS": (
        "# A gauge\nagency_cd\tdatetime\ttz_cd\t1_00060\n5s\t20d\t6s\t14n",
        "USGS\t{t:%Y-%m-%d %H:%M}\tAKDT\t{v}",
        "1_00060",
        -4,
    ),
    "a column of zones by any name": ("time,load,clock", ISO + ",UTC", "load", UTC),
    "half an hour": ("Place,Time Zone\nX,5.5\ntime,load", "{t:%F %H}:30,{v}", "load", 9),
    "a legend": ("# time in UTC, local_time in Asia/Tokyo\ntime,load", ISO, "load", UTC),
    "ends": ("Stamps mark the end of the time step\ntime,load", "{end},{v}", "load", SITE),
    "day of the year": ("Year,DOY,Time,load", "{t:%Y,%j,%H%M},{v}", "load", SITE),
    "dates with spaces": ("time,load", "{t:%d %m %Y %H:%M},{v}", "load", SITE),
    "the time of export": ("Created 2026-06-19 10:00 UTC\ntime,load", ISO, "load", SITE),
    "the site's own zone": ("All in Eastern Time\ntime,load", ISO, "load", SITE),
    "words that are no zones": ("WEST FEEDER EXPORT, Est. load\ntime,load", ISO, "load", SITE),
}


@pytest.mark.parametrize("name", FOLLOWED)
def test_what_is_certain_is_followed(read, name):
    top, row, column, ahead = FOLLOWED[name]
    assert read(written(top, row), column=column, **WHEN) == hours(ahead)


def test_a_weather_year_says_which_date_it_has_for_a_day(read):
    top, row, column, ahead = FOLLOWED["EPW"]
    content = written(top, row.replace("{t.year}", "1999"))
    with pytest.raises(UnavailableError, match="ask for 1999-06-17, or write 2026 as the year"):
        read(content, column=column, **WHEN)
    assert read(content, "1999-06-17", WHEN["zone"], column=column) == hours(ahead)


def test_a_note_below_the_data_counts_and_a_key_outranks_a_convention(read):
    assert read(written("time,load", ISO, "All times are in UTC"), **WHEN) == hours(UTC)
    top, row, column, _ = FOLLOWED["PVGIS"]
    assert read(written(top, row), column=column, timezone="-05:00", **WHEN) == hours(WINTER)


@pytest.mark.parametrize(
    ("top", "row", "ahead"),
    [
        ("Forecast (UTC)\ntime,load", ISO, UTC),
        ("time,load,pv_utc", ISO + ",0", UTC),
        ("# Time reference: Universal time\ntime,load", ISO, UTC),
        ("Latitude: 41\ntime,load,wind", ISO + ",0", UTC),
        ("Hours are Pacific Time\ntime,load", ISO, -3),
        ("Time (LST),load", ISO, WINTER),
        ("Site Timezone,-5,Data Timezone,0\ntime,load", ISO, UTC),
        ("Time offset (hrs): -8\ntime,load", ISO, -4),
        ("Date (TU),load", ISO, UTC),
        ("time (Z),load", ISO, UTC),
        ("time,load,offset", ISO + ",-07:00", -3),
        ("time,load,STATION,LAT", ISO + ",7,41", UTC),
        ("TIMESTAMP,RECORD,load", "{end},7,{v}", WINTER),
        ("#SANR7|TZUTC+1\ntime,load", ISO, 5),
        ("time,load,u100,latitude", ISO + ",3,41", UTC),
        ("Time zone: America/New_York (no DST)\ntime,load", ISO, WINTER),
        ('"TOA5","Mast"\n"TIMESTAMP","load"\n"TS","MW"\n"","Avg"', "{end},{v}", WINTER),
    ],
)
def test_what_is_likely_is_warned_of_with_advice_that_works(resolve, read, top, row, ahead):
    content = written(top, row)
    (warning,) = resolve(content, **WHEN).warnings
    assert read(content, **WHEN, **advised(warning)) == hours(ahead)
    assert read(content, **WHEN, timezone=WHEN["zone"]) == hours(SITE)


def test_a_zone_in_the_file_s_name_is_warned_of(resolve, tmp_path):
    (tmp_path / "load_utc.csv").write_text("\n".join(written("time,load", ISO)))
    assert advised(resolve(None, path="load_utc.csv", **WHEN).warnings) == {"timezone": "UTC"}


def test_a_zone_that_cannot_be_read_is_warned_of(resolve):
    (warning,) = resolve(written("time,load,tz", ISO + ",Romance"), **WHEN).warnings
    assert "'tz', which names no known zone" in warning


@pytest.mark.parametrize(("skipped", "warns"), [(102, True), (101, False), (0, False)])
@pytest.mark.parametrize("header", ["time,load", "time (EST/EDT),load"])
def test_a_value_in_the_skipped_hour_casts_doubt_on_the_summer(resolve, header, skipped, warns):
    times = moments("2026-03-07", 4 * 24)
    text = "\n".join([header, *(f"{t},{100 + t.hour}" for t in times), ""])
    text = text.replace("03-08 02:00:00,102", f"03-08 02:00:00,{skipped}")
    assert resolve(text, "2026-03-07", WHEN["zone"]).warnings == ()
    warnings = resolve(text, "2026-03-09", WHEN["zone"]).warnings
    assert list(map(advised, warnings)) == [{"timezone": "-05:00"}] * warns


def test_ends_are_suspected_in_a_file_that_is_still_being_written(resolve, read):
    content = table([n // 4 for n in range(130)], start="2026-01-15 00:15", minutes=15)
    with pytest.raises(UnavailableError, match="one step after midnight") as refusal:
        resolve(content)
    assert read(content, **advised(refusal.value)) == list(range(24))


def test_utc_beside_a_market_s_hours_is_followed_though_its_rows_repeat(read):
    rows = (
        f"{t:%FT%T}Z,{t - timedelta(hours=7):%F},{(t.hour - 7) % 24 + 1},{kind},{100 + t.hour}"
        for t in moments("2026-06-16", 72)
        for kind in "AB"
    )
    assert read(["start,date,hour,kind,load", *rows], **WHEN) == hours(UTC)
