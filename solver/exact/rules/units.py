"""Ramps, energy budgets and curtailment. The range is the bounds of the columns."""

import numpy as np

from solver.exact.matrix import Term
from solver.exact.model import INF, Model


def define_units(model: Model) -> None:
    """The rules of a unit while it runs."""
    _define_ramps(model)
    _define_energy_budget(model)
    _define_curtailment(model)


def _define_ramps(model: Model) -> None:
    case, output = model.case, model.feed[model.case.units]
    floor, ceiling = case.floor_mw[case.units], case.ceiling_mw[case.units]
    rise, fall = case.rise_mw[:, 1:], case.fall_mw[:, 1:]
    binds = (ceiling[:, 1:] - floor[:, :-1] > rise) | (ceiling[:, :-1] - floor[:, 1:] > fall)
    move: list[Term] = [(output[:, 1:][binds], 1), (output[:, :-1][binds], -1)]
    model.constrain("unit-ramp", -fall[binds], move, rise[binds])


def _define_energy_budget(model: Model) -> None:
    case, limited = model.case, np.isfinite(model.case.budget_mwh)
    output = model.feed[case.units][limited]
    model.constrain("unit-energy_budget", -INF, [(output.T, case.dt)], case.budget_mwh[limited])


def _define_curtailment(model: Model) -> None:
    case, weather = model.case, model.case.follows_weather
    model.count("curtailment", (model.feed[case.units][weather], -case.dt))
    model.offset["curtailment"] += case.upper_mw[case.units][weather].sum() * case.dt
