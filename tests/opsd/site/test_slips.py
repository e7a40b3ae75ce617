"""A value that is valid and unlikely gets a warning that names the likely cause."""

import pytest

from opsd.site.slips import likely_slips
from tests.desk import unit

IN_G_PER_KWH = unit("thermal", min_mw=1, fuel_curve=[[1, 240], [4, 205]])
SLIPS = [
    ({"unit": [IN_G_PER_KWH]}, "multiply a datasheet's g/kWh by the MW"),
    ({"unit": [unit(initial_mw=80)]}, "is it in kW, or a percentage?"),
    ({"unit": [unit(prohibited_zones_mw=[[0, 5]])]}, "so it never runs"),
    ({"security": {"max_wind_pv_percent": 0.7}}, "for 70 % write 70"),
    ({"security": {"min_units_on": 2}, "unit": [unit(), unit("thermal", min_mw=1)]}, "has 1"),
]


@pytest.mark.parametrize(("tables", "words"), SLIPS, ids=[words for _, words in SLIPS])
def test_a_slip_is_named(desk, tables, words):
    desk.write(**tables)
    (warning,) = likely_slips(desk.site().tables)
    assert words in warning


def test_check_and_solve_both_warn(desk):
    desk.write(unit=[IN_G_PER_KWH])
    assert "g/kWh" in desk.run("check").out
    assert "g/kWh" in desk.json("solve")["warnings"][0]
