import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import BadDataError, Samples, UnavailableError
from adapters.resample import to_steps
from tests.adapters.support import window

NAN = float("nan")


def rows(values, minutes=60, first_minute=0, day=None):
    lengths_s = np.broadcast_to(minutes, len(values)) * 60
    ends = (day or window()).start + first_minute * 60 + np.cumsum(lengths_s)
    return Samples(ends - lengths_s, ends, np.array(values, float), "the source")


def test_finer_rows_are_averaged_and_coarser_ones_held():
    assert set(to_steps(rows([1, 2, 3, 6] * 24, 15), window(), 60)[0]) == {3}
    held, warnings = to_steps(rows(range(24)), window(step_minutes=15), 60)
    assert (held.tolist(), warnings) == (np.repeat(range(24), 4).tolist(), [])


def test_rows_off_the_step_grid_are_shared_out():
    values, _ = to_steps(rows(range(25), first_minute=-30), window(), 60)
    assert values.tolist() == [hour + 0.5 for hour in range(24)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    cuts=st.sets(st.integers(1, 1379), max_size=40),
    day=st.sampled_from(["2026-01-15", "2026-03-29", "2026-10-25"]),
    step_minutes=st.sampled_from([5, 15, 30, 60]),
)
def test_energy_is_kept(cuts, day, step_minutes):
    span = window(day, step_minutes=step_minutes)
    minutes = np.diff([0, *sorted(cuts), (span.end - span.start) // 60])
    power = np.random.default_rng(len(cuts)).uniform(0, 100, len(minutes))
    values, _ = to_steps(rows(power, minutes, day=span), span, 0)
    assert values.sum() * step_minutes == pytest.approx(power @ minutes)


def test_a_zero_stays_and_a_short_gap_is_filled_with_a_warning():
    values, warnings = to_steps(rows([1, 0, NAN] + [1] * 21), window(), 60)
    assert values[:4].tolist() == [1, 0, 0.5, 1]
    assert warnings == ["interpolated a gap at 2026-01-15 02:00 to 03:00"]


def test_the_longest_gap_is_a_setting():
    samples = rows([0, NAN, NAN] + [3] * 21)
    assert to_steps(samples, window(), 120)[0][:4].tolist() == [0, 1, 2, 3]
    with pytest.raises(UnavailableError, match="no value for 2026-01-15 01:00 to 03:00"):
        to_steps(samples, window(), 119)


def test_a_gap_at_midnight_is_bridged_from_the_day_before():
    assert to_steps(rows([2, NAN] + [4] * 23, first_minute=-60), window(), 60)[0][0] == 3


@pytest.mark.parametrize(
    ("values", "missing"),
    [
        ([NAN] + [1] * 23, "00:00 to 01:00"),
        ([1] * 23, "23:00 to 24:00"),
        ([NAN] * 24, "00:00 to 24:00"),
        ([], "00:00 to 24:00"),
    ],
)
def test_nothing_is_extrapolated(values, missing):
    with pytest.raises(UnavailableError, match=f"the source has no value for 2026-01-15 {missing}"):
        to_steps(rows(values), window(), 600)


def test_many_gaps_are_counted_and_not_all_listed():
    with pytest.raises(UnavailableError, match="07:00 to 08:00 and 8 more spans"):
        to_steps(rows([1, NAN] * 12), window(), 0)


def test_malformed_samples_are_refused():
    good = rows([1] * 24)
    with pytest.raises(BadDataError, match="overlap"):
        to_steps(Samples(good.starts, good.ends + 1, good.values, "x"), window(), 60)
    with pytest.raises(BadDataError, match="different lengths"):
        to_steps(Samples(good.starts, good.ends, good.values[1:], "x"), window(), 60)
