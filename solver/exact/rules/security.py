"""Security rules. Each may be missed, and the miss is counted."""

import numpy as np

from solver.exact.matrix import Term
from solver.exact.model import INF, Model
from solver.exact.rules.headroom import Headroom


def define_reserve_rules(model: Model, headroom: Headroom) -> None:
    """Spinning reserve, and cover for the loss of any firm source."""
    case = model.case
    if "reserve" in case.security_rules:
        backed = model.wind_pv(-case.security.reserve_wind_pv_percent / 100)
        held = [miss := _miss(model), (headroom.total, 1), backed]
        model.constrain("security-reserve", case.reserve_mw, held, INF)
        model.note_cover([miss[0]], case.reserve_mw, [])
    if "n_minus_1" in case.security_rules:
        miss, firm = _miss(model), np.asarray(case.ceiling_mw.any(axis=1))
        firm[case.units] &= ~case.follows_weather
        for row in np.flatnonzero(firm).tolist():
            cover = [miss, *headroom.cover_for(model, row)]
            model.constrain("security-n_minus_1", model.zeros, cover, INF)
            model.note_cover([miss[0]], 0, [row])


def define_stability_rules(model: Model) -> None:
    """The share of wind and PV, and the units that hold the frequency."""
    case, rules = model.case, model.case.security
    if rules.max_wind_pv_percent is not None:
        most = case.load_mw * rules.max_wind_pv_percent / 100
        model.constrain(
            "security-max_wind_pv_percent", -most, [_miss(model), model.wind_pv(-1)], INF
        )
    if rules.min_units_on:
        counted, needed = [_miss(model)], model.zeros + rules.min_units_on
        for row in np.flatnonzero(case.holds_frequency).tolist():
            terms, always = model.running(row, 1)
            counted, needed = counted + terms, needed - always
        model.constrain("security-min_units_on", needed, counted, INF)


def _miss(model: Model) -> Term:
    return model.excess("security_miss", model.case.dt), 1
