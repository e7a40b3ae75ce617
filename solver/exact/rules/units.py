"""Ramps, energy budgets, fuel and curtailment. The range is the bounds of the columns."""

import numpy as np

from solver.exact.matrix import Term
from solver.exact.model import INF, Model


def define_units(model: Model) -> None:
    """The rules of a unit while it runs."""
    _define_ramps(model)
    _define_energy_budget(model)
    _define_running_cost(model)
    _define_fuel(model)
    _define_curtailment(model)


def _define_ramps(model: Model) -> None:
    case, output = model.case, model.feed[model.case.units]
    floor, ceiling = case.floor_mw[case.units], case.ceiling_mw[case.units]
    rise, fall = case.rise_mw[:, 1:], case.fall_mw[:, 1:]
    binds = (ceiling[:, 1:] - floor[:, :-1] > rise) | (ceiling[:, :-1] - floor[:, 1:] > fall)
    binds[case.commitment.rows] = False
    move: list[Term] = [(output[:, 1:][binds], 1), (output[:, :-1][binds], -1)]
    model.constrain("unit-ramp", -fall[binds], move, rise[binds])


def _define_energy_budget(model: Model) -> None:
    case = model.case
    for span, budget_mwh in case.budgets:
        limited = np.isfinite(budget_mwh)
        output = model.feed[case.units][limited, span]
        model.constrain("unit-energy_budget", -INF, [(output.T, case.dt)], budget_mwh[limited])


def _define_running_cost(model: Model) -> None:
    case = model.case
    for row in np.flatnonzero(case.running_cost_per_h).tolist():
        terms, constant = model.running(row, case.dt * case.running_cost_per_h[row])
        model.count("cost", *terms)
        model.offset["cost"] += constant.sum()


def _define_fuel(model: Model) -> None:
    """The first piece of a curve is a plain price; a column holds what the others add to it."""
    case = model.case
    for fuel in case.fuels:
        if not model.ceiling_mw[fuel.row].any():
            continue
        price, output = case.dt * fuel.price, model.feed[fuel.row]
        terms, constant = model.running(fuel.row, price * fuel.at_zero[0])
        model.count("cost", (output, price * fuel.per_mwh[0]), *terms)
        model.offset["cost"] += constant.sum()
        if len(fuel.per_mwh) == 1:
            continue
        # In MW of the steepest piece, so that the unit of fuel does not matter to HiGHS.
        steepest = fuel.per_mwh[-1] - fuel.per_mwh[0]
        extra = model.excess("cost", price * steepest)
        for at_zero, slope in zip(fuel.at_zero[1:], fuel.per_mwh[1:], strict=True):
            terms, constant = model.running(fuel.row, (fuel.at_zero[0] - at_zero) / steepest)
            piece = [(extra, 1), (output, (fuel.per_mwh[0] - slope) / steepest), *terms]
            model.constrain("unit-fuel_curve", -constant, piece, INF)


def _define_curtailment(model: Model) -> None:
    case = model.case
    for figure in ("curtailment", "waste"):
        model.count(figure, model.wind_pv(-case.dt))
        model.offset[figure] += case.upper_mw[case.units][case.follows_weather].sum() * case.dt
