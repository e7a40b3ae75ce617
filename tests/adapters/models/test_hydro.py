import pytest
from pydantic import ValidationError

from adapters import BadDataError

PLANT = {"adapter": "hydro", "flow_m3_per_s": 100, "head_m": 50}
HYDRO = PLANT | {"turbine_efficiency": 0.9, "generator_efficiency": 0.98}
FULL_MW = 43.2621  # 9.81 · 0.9 · 0.98 · 100 · 50 / 1000


def test_worked_by_hand(model):
    resolved = model(HYDRO)
    assert resolved.values == pytest.approx([FULL_MW] * 24)
    assert (resolved.origin, resolved.warnings) == ("hydro model", ())


@pytest.mark.parametrize(("key", "most"), [("flow_m3_per_s", 100), ("head_m", 50)])
def test_capped_at_the_maximum_and_idle_below_the_minimum(model, key, most):
    keys = {key: (9.9, 10, most, 2 * most), f"min_{key}": 10, f"max_{key}": most}
    resolved = model(HYDRO, **keys)
    assert resolved.values[:4] == pytest.approx([0, FULL_MW * 10 / most, FULL_MW, FULL_MW])
    assert f"below min_{key} (10) in 6 of 24 steps" in resolved.warnings[0]


def test_an_error_marker_in_the_flow_fails(model):
    with pytest.raises(BadDataError, match="is -999 at"):
        model(HYDRO, flow_m3_per_s=(100, -999))


def test_implausible_settings_are_refused_or_warned_of(model):
    with pytest.raises(ValidationError, match="turbine_efficiency"):
        model(HYDRO, turbine_efficiency=90)
    with pytest.raises(ValidationError, match="swap them"):
        model(HYDRO, min_head_m=60, max_head_m=40)
    assert "only 9% efficient" in model(HYDRO, turbine_efficiency=0.09).warnings[0]
