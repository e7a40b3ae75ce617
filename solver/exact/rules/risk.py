"""The two risk models."""

import numpy as np

from solver.exact.model import INF, Model
from solver.exact.rules.commitment import Switches
from solver.exact.rules.headroom import Headroom


def define_exposure(model: Model) -> None:
    """The published index."""
    case = model.case
    model.count("risk", (model.feed, case.dt * case.exposure_per_mwh[:, None]))


def define_reserve_risk(model: Model, headroom: Headroom, switches: Switches) -> None:
    """The expected energy not served after a failure, or a wrong forecast."""
    case, zeros = model.case, model.zeros
    for row in np.flatnonzero(case.failure_probability).tolist():
        lost = model.excess("risk", case.dt * case.failure_probability[row])
        model.constrain("risk-failure", zeros, [(lost, 1), *headroom.cover_for(model, row)], INF)
        model.note_cover([lost], 0, [row])
    if not case.day.forecast_error:
        return
    cover = model.matrix.columns(zeros, INF)
    given = case.follows_weather @ case.upper_mw[case.units] + switches.standby_mw
    parts = [(cover, -1), (headroom.total, 1), model.wind_pv(-1), *switches.standby]
    model.constrain("risk-cover", -given, parts, -given)
    rows = case.commitment.rows
    even_off = rows[case.commitment.quick_start[:, 0] | case.follows_weather[rows]].tolist()
    for level in case.day.forecast_error:
        lost = model.excess("risk", case.dt * level.probability)
        model.constrain("risk-forecast_error", level.mw, [(lost, 1), (cover, 1)], INF)
        model.note_cover([lost], level.mw - case.upper_mw[even_off].sum(axis=0), even_off)
