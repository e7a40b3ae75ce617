import numpy as np
import pytest
from pydantic import ValidationError

FARM = {"adapter": "wind", "rated_mw": 17.01, "speed_m_per_s": 8}
CUBIC = FARM | {"cut_in_m_per_s": 3, "rated_m_per_s": 12, "cut_out_m_per_s": 25}
CURVE = [[3, 20], [5, 450], [7, 1400], [9, 2900], [11, 4000], [13, 4200], [22, 4200], [25, 3000]]
TABLE = FARM | {"rated_mw": 42, "curve": CURVE}
HEIGHTS = {"measured_height_m": 10, "hub_height_m": 120}


def test_the_four_regions_of_the_cubic(model):
    # 12³ − 3³ = 1701, so the cubic is (v³ − 27) / 100.
    resolved = model(CUBIC, speed_m_per_s=(0, 2.9, 3, 10, 12, 24.9, 25, 40))
    assert resolved.values[:8] == pytest.approx([0, 0, 0, 9.73, 17.01, 17.01, 0, 0])
    assert "cut-out (25 m/s) in 6 of 24 steps" in resolved.warnings[0]


def test_given_coefficients_are_kept_within_zero_and_rated(model):
    resolved = model(CUBIC, coefficients=[0.01, 0.02, -0.1, -0.5], speed_m_per_s=(3, 10, 11.9))
    assert resolved.values[:3] == pytest.approx([0, 10.5, 17.01])
    assert resolved.warnings == ()
    assert "give 13.82 MW at rated" in model(CUBIC, coefficients=[0.008, 0, 0, 0]).warnings[0]


def test_a_table_is_scaled_to_the_farm_and_ends_at_cut_out(model):
    speeds = (2.9, 3, 6, 20, 25, 27)
    assert model(TABLE, speed_m_per_s=speeds).values[:6] == pytest.approx([0, 0.2, 9.25, 42, 0, 0])
    assert model(TABLE, speed_m_per_s=speeds, cut_out_m_per_s=26).values[4:6].tolist() == [30, 0]


@pytest.mark.parametrize("profile", [{}, {"shear_exponent": 0.25}, {"roughness_length_m": 0.15}])
def test_agrees_with_windpowerlib(model, profile):
    from windpowerlib import power_output, wind_speed

    measured = np.random.default_rng(1).uniform(0, 19, 24)
    if "roughness_length_m" in profile:
        at_hub = wind_speed.logarithmic_profile(measured, 10, 120, profile["roughness_length_m"])
    else:
        at_hub = wind_speed.hellman(measured, 10, 120, None, profile.get("shear_exponent"))
    ten_turbines_mw = power_output.power_curve(at_hub, *np.array(CURVE).T) / 100
    values = model(TABLE | HEIGHTS | profile, speed_m_per_s=tuple(measured)).values
    assert values == pytest.approx(ten_turbines_mw)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FARM, "or a curve"),
        (CUBIC | {"rated_m_per_s": 2}, "must rise in that order"),
        (CUBIC | {"rated_m_per_s": 43, "cut_out_m_per_s": 90}, "km/h"),
        (CUBIC | {"coefficients": [1, 2]}, r"\[a, b, c, d\]"),
        (CUBIC | {"coefficients": [10, 0, 0, -270]}, "whole farm in MW"),
        (CUBIC | {"hub_height_m": 100}, "give both"),
        (CUBIC | {"shear_exponent": 0.2}, "give both"),
        (CUBIC | HEIGHTS | {"shear_exponent": 0.2, "roughness_length_m": 0.1}, "keep one"),
        (CUBIC | HEIGHTS | {"measured_height_m": 2, "roughness_length_m": 2}, "below both"),
        (CUBIC | {"speed_m_per_s": -1}, "outside 0 to 90 m/s"),
        (CUBIC | {"curve": CURVE}, "takes the place of"),
        (TABLE | {"curve": [[3, 0], [12]]}, "pairs"),
        (TABLE | {"curve": CURVE[::-1]}, "rising order"),
        (TABLE | {"curve": [[3, 0], [25, 0]]}, "some power"),
        (TABLE | {"curve": [[3, 0], [12, 100]]}, "give a higher cut_out_m_per_s"),
    ],
)
def test_implausible_settings_are_refused(model, table, message):
    with pytest.raises(ValidationError, match=message):
        model(table)


def test_thin_air_shifts_the_curve_but_not_cut_out(model):
    # With 0.512 of the standard density, the curve is read at 0.8 of the speed.
    thin = {"air_density_kg_per_m3": 0.512 * 1.225, "speed_m_per_s": (3.5, 10, 12.5, 16, 25)}
    assert model(CUBIC | thin).values[:5] == pytest.approx([0, 4.85, 9.73, 17.01, 0])
    assert model(TABLE | thin).values[:5] == pytest.approx([0, 21.5, 34.5, 41.8, 0])


def test_the_density_comes_from_an_altitude_or_a_series(model):
    high = model(CUBIC, altitude_m=4500)
    assert "0.777 kg/m³" in high.detected[0]
    by_series = model(CUBIC, air_density_kg_per_m3=(0.7768, 1.225)).values
    assert by_series[:2] == pytest.approx([high.values[0], 4.85], rel=1e-3)
    with pytest.raises(ValidationError, match="keep one"):
        model(CUBIC, altitude_m=4500, air_density_kg_per_m3=0.8)
    with pytest.raises(ValidationError, match="check its unit"):
        model(CUBIC, air_density_kg_per_m3=777)
