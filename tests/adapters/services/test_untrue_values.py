"""What a service sends is screened before it is kept, and a kept reply is screened again."""

from dataclasses import replace

import pytest

from adapters import UnavailableError
from adapters.cache import ReplyCache
from tests.adapters.support import resolver, window
from tests.loopback import Answer

TODAY, TOMORROW, DOWN = window(), window("2026-01-16"), None
EVENING = replace(TODAY, start=TODAY.end - 7200)


@pytest.fixture
def read(server, tmp_path):
    """Each call is a new run, a second later, whose service sends `values` from `start` on."""
    seconds = iter(range(100))

    def read(values, span=TODAY, start=TODAY.start, spacing_s=3600, now=0, prices=("a",), **keys):
        method = keys.pop("method", "resolve")
        times = [start + row * spacing_s for row in range(len(values or ()))]
        server.play(Answer({"t": times, "v": values}, 200 if values else 404))
        table = {"adapter": "http-json", "url": server.url, "times": "t", "values": "v"} | keys
        usual = {"adapter": "tariff", "default": 100}
        cache = ReplyCache(tmp_path / "cache")
        run = resolver(tmp_path, now + next(seconds), cache, a=table, usual=usual)
        return getattr(replace(run, prices=prices), method)("a", span)

    return read


def test_a_day_of_zero_prices_gives_way_to_the_fallback_whatever_the_offset(read):
    resolved = read([0] * 24, fallback="usual", offset=12)
    assert set(resolved.values) == {100}
    assert "nothing but zero prices" in resolved.warnings[0]
    assert read([0] * 24, EVENING, fallback="usual").source == "usual"


@pytest.mark.parametrize(
    ("zone", "first_zero"), [("Europe/Lisbon", 0), ("Europe/Helsinki", 1), ("Europe/Berlin", 1)]
)
def test_the_day_of_zeros_may_be_the_markets_or_utcs(read, zone, first_zero):
    day = window(zone=zone)
    values = [40] * first_zero + [0] * 23 + [40] * (1 - first_zero)
    assert read(values, day, day.start, fallback="usual").source == "usual"
    values[12] = 0.01
    assert read(values, day, day.start, fallback="usual").warnings == ()


def test_zero_prices_do_not_replace_a_good_reply(read):
    read([40] * 24)
    for values in ([0] * 24, DOWN):
        assert set(read(values).values) == {40}


def test_with_nothing_to_stand_in_zero_prices_are_warned_of_and_not_kept(read):
    assert "the series has no fallback" in read([0] * 24).warnings[0]
    with pytest.raises(UnavailableError, match="404"):
        read(DOWN, prices=())


def test_some_zeros_are_real_and_so_is_a_day_without_wind(read):
    assert read([40] * 22 + [0, 0], EVENING, fallback="usual").warnings == ()
    assert read([0, 0], EVENING, EVENING.start, fallback="usual").warnings == ()
    assert read([0] * 24, fallback="usual", prices=()).warnings == ()


def test_zeros_for_tomorrow_in_todays_reply_never_stand_in(read):
    read([40] * 24 + [0] * 24)
    assert read(DOWN, TOMORROW, fallback="usual").source == "usual"


def test_a_look_ahead_takes_a_kept_reply_but_neither_zero_prices_nor_the_fallback(read):
    with pytest.raises(UnavailableError, match="prices for 2026-01-16 are all zero"):
        read([40] * 24 + [0] * 24, TOMORROW, method="ahead")
    with pytest.raises(UnavailableError, match="404"):
        read(DOWN, TOMORROW, method="ahead", fallback="usual")
    read([40] * 24 + [70] * 24)
    assert set(read(DOWN, TOMORROW, method="ahead").values) == {70}


def test_the_newest_reply_that_covers_a_day_serves_it_but_not_as_its_actuals(read):
    read([40] * 48)
    with pytest.raises(UnavailableError, match="404"):
        read(DOWN, TOMORROW, now=TOMORROW.end)
    read([50] * 48, TOMORROW)
    assert set(read(DOWN).values) == {50}
    read([60] * 24)
    assert (set(read(DOWN).values), set(read(DOWN, TOMORROW).values)) == ({60}, {50})


def test_a_placeholder_is_a_gap_in_the_reply_and_in_the_cache(read):
    for values in ([500] * 3 + [-9999] + [500] * 20, DOWN):
        resolved = read(values, unit="kW")
        assert set(resolved.values) == {0.5}
        assert any("set missing = [-9999]" in warning for warning in resolved.warnings)
    with pytest.raises(UnavailableError, match=r"no value for.*32767 .*placeholder"):
        read([32767] * 24)


def test_missing_lists_the_placeholders_or_says_that_there_are_none(read):
    (warning,) = read([5, -1] + [5] * 22, missing=[-1]).warnings
    assert "interpolated a gap" in warning
    assert read([5, 9999] + [5] * 22, missing=[]).values[1] == 9999


def test_a_running_total_is_warned_of(read):
    assert "running total" in read(list(range(700, 724)), unit="kWh").warnings[0]


def test_the_part_of_the_step_under_way_that_is_over_needs_no_value(read):
    noon = TODAY.start + 12 * 3600
    reply = {"span": replace(TODAY, start=noon), "start": noon + 1800, "spacing_s": 1800}
    with pytest.raises(UnavailableError, match="12:00 to 12:30"):
        read([4] + [6] * 22, now=noon + 600, **reply)
    with pytest.raises(UnavailableError, match="12:00 to 12:30"):
        read([4] + [6] * 22, now=noon + 3700, **reply)
    resolved = read([4] + [6] * 22, now=noon + 2400, **reply)
    assert (resolved.values.tolist(), resolved.warnings) == ([4] + [6] * 11, ())
