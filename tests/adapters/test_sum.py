import pytest
from pydantic import ValidationError

from adapters import BadDataError
from tests.adapters.support import resolver, window

PARTS = {
    "peak": {"adapter": "tariff", "default": 10, "periods": [{"from": "23:00", "value": 30}]},
    "rebate": {"adapter": "tariff", "default": 4, "scale": -1},
    "lost": {"adapter": "file", "path": "lost.csv"},
    "spared": {"adapter": "file", "path": "lost.csv", "fallback": "peak"},
}


def total(folder, *names, **keys):
    table = {"adapter": "sum", "of": list(names), **keys}
    return resolver(folder, a=table, **PARTS).resolve("a", window())


def test_each_term_keeps_its_scale_and_the_sum_has_its_own(tmp_path):
    resolved = total(tmp_path, "peak", "rebate", scale=2)
    assert resolved.values.tolist() == [12] * 23 + [52]
    assert resolved.origin == "peak + rebate"


def test_a_terms_trouble_is_the_sums(tmp_path):
    resolved = total(tmp_path, "spared", "rebate")
    assert (resolved.values[0], resolved.degraded) == (6, True)
    assert "used the fallback 'peak'" in resolved.warnings[0]
    with pytest.raises(BadDataError, match="series 'a': series 'lost'"):
        total(tmp_path, "peak", "lost")
    with pytest.raises(ValidationError, match="at least 1"):
        total(tmp_path)
