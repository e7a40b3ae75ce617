from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from adapters import Samples, UnavailableError
from adapters.history import HistoryAdapter
from adapters.resolve import Resolver
from benchmarks.year import forecast_errors
from opsd.site.read import read_site
from tests.adapters.support import window
from tests.shared import SHARED, needs_shared

BERLIN = ZoneInfo("Europe/Berlin")


def forecast(day, value_at, made="16:00", step_minutes=60, actual_minutes=60, **keys):
    """From ten weeks of actuals on both sides of the day, given by the time on the site's clock.

    The reader hands over all of them, whatever it is asked, so the adapter must do its own cutting.
    """
    target, week_s = window(day, step_minutes=step_minutes), 7 * 86400
    starts = np.arange(target.start - 9 * week_s, target.start + week_s, 60 * actual_minutes)
    values = np.array([value_at(target.local(start)) for start in starts], float)
    actuals = Samples(starts, starts + 60 * actual_minutes, values, "actuals")
    when = made if "T" in made else f"{target.day - timedelta(1)}T{made}"
    now = datetime.fromisoformat(when).replace(tzinfo=BERLIN).timestamp()
    adapters = {"load": HistoryAdapter(adapter="history", of="load", **keys)}
    return Resolver(adapters, None, now, None, lambda *asked: actuals).resolve("load", target)


def only(values_by_date):
    return lambda moment: values_by_date.get(moment.date().isoformat(), np.nan)


@pytest.mark.parametrize(("day", "mw"), [("2026-01-12", 5), ("2026-01-17", 3), ("2026-01-18", 2)])
def test_working_days_saturdays_and_sundays_learn_from_their_own_kind(day, mw):
    values = forecast(day, lambda moment: (5, 5, 5, 5, 5, 3, 2)[moment.weekday()]).values
    assert values == approx([mw] * 24)


def test_a_week_of_age_halves_the_weight_and_the_same_weekday_triples_it():
    thursdays = forecast("2026-01-15", only({"2026-01-08": 9, "2026-01-01": 3}))
    assert thursdays.values == approx([(2 * 9 + 3) / 3] * 24)
    assert thursdays.origin == "2 like days of load"
    # The Tuesday is five days younger than the Thursday.
    tuesday = 2 ** (5 / 7)
    mixed = forecast("2026-01-15", only({"2026-01-13": 9, "2026-01-08": 3}))
    assert mixed.values == approx([(tuesday * 9 + 3 * 3) / (tuesday + 3)] * 24)


def test_weeks_bounds_how_far_it_looks_back():
    past = only({"2026-01-08": 9, "2026-01-01": 3})
    assert forecast("2026-01-15", past, weeks=1).values == approx([9] * 24)


@pytest.mark.parametrize(
    ("made", "known_until"),
    [
        ("16:00", "2026-01-14T16:00"),
        ("16:30", "2026-01-14T16:00"),
        ("2026-01-09T12:00", "2026-01-09T12:00"),
        ("2026-03-01T12:00", "2026-01-15T00:00"),
    ],
)
def test_nothing_is_used_from_after_it_is_made_nor_from_the_day_itself(made, known_until):
    def spiked(moment):
        return 1 if f"{moment:%FT%R}" < known_until else 1000

    assert forecast("2026-01-15", spiked, made).values == approx([1] * 24)


@pytest.mark.parametrize("day", ["2026-03-29", "2026-03-30", "2026-10-25", "2026-10-26"])
def test_it_keeps_to_the_clock_across_clock_changes(day):
    steps = window(day)
    hours = [steps.local(edge).hour for edge in steps.edges[:-1]]
    assert forecast(day, lambda moment: moment.hour).values == approx(hours)


def test_an_hour_that_a_like_day_skipped_is_learnt_from_the_others():
    assert forecast("2026-04-05", lambda moment: moment.hour).values == approx(range(24))


def test_actuals_at_another_resolution_keep_their_energy():
    quarters = forecast("2026-01-15", lambda moment: moment.minute, actual_minutes=15)
    assert quarters.values == approx([22.5] * 24)
    hours = forecast("2026-01-15", lambda moment: moment.hour, step_minutes=15)
    assert hours.values == approx(np.repeat(range(24), 4))


def test_with_no_like_day_it_fails_and_gives_no_zeros():
    with pytest.raises(UnavailableError, match=r"like Saturday.*`opsd actuals`"):
        forecast("2026-01-17", only({"2026-01-15": 5}))
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 16:00 to 24:00"):
        forecast("2026-01-15", only({"2026-01-14": 5}))


@needs_shared
def test_on_a_real_years_load_it_beats_the_same_hour_last_week(tmp_path):
    site = read_site(SHARED / "cases" / "real-year" / "site.toml")
    half_year = date(2024, 1, 1), date(2024, 6, 30)
    learnt, last_week, *_ = forecast_errors(site, "load", *half_year, tmp_path)
    assert learnt < 0.95 * last_week
