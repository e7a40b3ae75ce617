from typing import ClassVar

import numpy as np
import pytest
from pydantic import ValidationError

from adapters import Adapter, BadDataError, Samples, UnavailableError
from adapters.cache import ReplyCache
from adapters.models.hydro import HydroAdapter
from adapters.resolve import Resolver
from tests.adapters.support import window


class Source(Adapter):
    """Half-hourly rows that repeat what `feeds` holds under its name, or the error there."""

    feeds: ClassVar[dict] = {}
    reads: ClassVar[list] = []

    adapter: str = "source"
    feed: str

    def read(self, window, context):
        self.reads.append(self.feed)
        if isinstance(given := self.feeds[self.feed], Exception):
            raise given
        starts = np.arange(window.start, window.end, 1800)
        return Samples(starts, starts + 1800, np.resize(given, len(starts)), self.feed)


class Remote(Source):
    remote: ClassVar[bool] = True


@pytest.fixture(autouse=True)
def feeds(monkeypatch):
    given = {"one": [1], "swing": [0, 10], "down": UnavailableError("down")}
    monkeypatch.setattr(Source, "feeds", given | {"garbled": BadDataError("garbled")})
    monkeypatch.setattr(Source, "reads", [])
    return Source.feeds


@pytest.fixture
def resolve(tmp_path):
    """Resolves the series `a` in a new run. All runs share one cache."""

    def resolve(day="2026-01-15", now=0.0, **adapters):
        run = Resolver(adapters, tmp_path, now, ReplyCache(tmp_path / "cache"))
        return run.resolve("a", window(day))

    return resolve


def test_scale_comes_before_offset(resolve):
    assert set(resolve(a=Source(feed="swing", scale=2, offset=3)).values) == {13}


def test_bounds_apply_after_scaling_and_before_averaging(resolve):
    assert set(resolve(a=Source(feed="swing", scale=2, min=0, max=20)).values) == {10}
    with pytest.raises(UnavailableError, match="gives 20 at 2026-01-15 00:30, above max = 15"):
        resolve(a=Source(feed="swing", scale=2, max=15))
    with pytest.raises(UnavailableError, match="gives 0 at 2026-01-15 00:00, below min = 1"):
        resolve(a=Source(feed="swing", min=1))
    with pytest.raises(BadDataError, match="too large"):
        resolve(a=Source(feed="one", scale=1e13))
    with pytest.raises(ValidationError, match="swap them"):
        Source(feed="one", min=2, max=1)


def test_a_gap_is_warned_of_under_the_series_name(resolve, feeds):
    feeds["holed"] = [1, np.nan] + [1] * 46
    assert resolve(a=Source(feed="holed")).warnings == (
        "series 'a': interpolated a gap at 2026-01-15 00:30 to 01:00",
    )
    with pytest.raises(UnavailableError, match="series 'a': holed has no value"):
        resolve(a=Source(feed="holed", max_gap_minutes=0))


def test_a_series_is_read_once_and_an_unneeded_one_never(tmp_path):
    run = Resolver({"a": Source(feed="one", fallback="b"), "b": Source(feed="down")}, tmp_path, 0)
    assert run.resolve("a", window()) is run.resolve("a", window())
    assert Source.reads == ["one"]


def test_fallbacks_chain_and_keep_their_own_scale(resolve):
    resolved = resolve(
        a=Source(feed="down", scale=100, fallback="b"),
        b=Source(feed="swing", max=5, fallback="c"),
        c=Source(feed="one", scale=2),
    )
    assert (set(resolved.values), resolved.source, resolved.degraded) == ({2}, "c", True)
    assert resolved.warnings[0] == "series 'a': down; used the fallback 'b'"
    assert resolved.warnings[1].endswith("used the fallback 'c'")


@pytest.mark.parametrize(
    ("first", "second", "kind"),
    [("down", "garbled", UnavailableError), ("garbled", "down", BadDataError)],
)
def test_when_all_fail_every_cause_is_named_and_the_first_sets_the_kind(
    resolve, first, second, kind
):
    with pytest.raises(kind, match=f"'a': {first}; its fallback failed too: series 'b': {second}"):
        resolve(a=Source(feed=first, fallback="b"), b=Source(feed=second))


def test_a_plugins_bug_reaches_the_fallback_without_its_text(resolve, feeds):
    feeds["buggy"] = KeyError("a secret")
    (warning,) = resolve(a=Source(feed="buggy", fallback="b"), b=Source(feed="one")).warnings
    assert "raised KeyError" in warning
    assert "a secret" not in warning


def test_the_last_good_reply_serves_before_the_fallback_with_its_age(resolve, feeds):
    series = {"a": Remote(feed="swing", fallback="b"), "b": Source(feed="one")}
    assert resolve(now=100, **series).as_of == 100
    feeds["swing"] = [np.nan]
    for _ in range(2):  # the bad reply must not replace the good one
        cached = resolve(now=900, **series)
        assert (set(cached.values), cached.origin, cached.as_of) == ({5}, "cached swing", 100)
    assert cached.degraded
    assert resolve("2026-01-16", **series).source == "b"


def test_the_cache_takes_todays_common_keys_but_no_other_source(resolve, feeds):
    resolve(a=Remote(feed="swing"))
    feeds["swing"] = feeds["down"]
    assert set(resolve(a=Remote(feed="swing", scale=3)).values) == {15}
    for changed in (Remote(feed="swing", max=5), Remote(feed="down"), Source(feed="swing")):
        with pytest.raises(UnavailableError, match="down"):
            resolve(a=changed)


def test_trouble_with_the_cache_fails_no_series(resolve, feeds, tmp_path):
    series = {"a": Remote(feed="swing", fallback="b"), "b": Source(feed="one")}
    (tmp_path / "cache").write_text("a file in its place")
    assert resolve(**series).source == "a"
    (tmp_path / "cache").unlink()
    resolve(**series)
    next((tmp_path / "cache").iterdir()).write_text('{"starts": [')
    feeds["swing"] = feeds["down"]
    assert resolve(**series).source == "b"


def test_a_model_inherits_the_age_and_the_trouble_of_its_inputs(resolve):
    efficiencies = {"turbine_efficiency": 1, "generator_efficiency": 1}
    model = HydroAdapter(adapter="hydro", flow_m3_per_s="flow", head_m=100, **efficiencies)
    flow, spare = Source(feed="down", fallback="spare"), Remote(feed="one")
    resolved = resolve(now=50, a=model, flow=flow, spare=spare)
    assert (resolved.source, resolved.degraded, resolved.as_of) == ("a", True, 50)
    assert resolved.warnings == ("series 'flow': down; used the fallback 'spare'",)
