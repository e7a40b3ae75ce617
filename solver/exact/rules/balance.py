"""The sources meet the load, or the difference is counted."""

from solver.exact.matrix import Term
from solver.exact.model import INF, Figure, Model


def define_balance(model: Model, *, peaks: bool) -> None:
    """Sources + unserved - surplus = load. Only the search for the minima needs the peaks."""
    case = model.case
    unserved, surplus = model.unserved, model.excess("surplus", case.dt)
    supply: list[Term] = [(model.feed, 1), (model.draw, 1), (unserved, 1), (surplus, -1)]
    model.constrain("balance", case.load_mw, supply, case.load_mw)
    model.note_cover([], 0, [])
    model.count("shortfall", (unserved, case.dt), (surplus, case.dt))
    model.count("cost", (model.feed, case.dt * case.feed_price))
    model.offset["cost"] += case.idle_cost.sum()
    sides: dict[Figure, Term] = {"peak_unserved": (unserved, -1), "peak_surplus": (surplus, -1)}
    for figure, side in sides.items() if peaks else ():
        peak = model.matrix.columns(0, INF)
        model.constrain(f"balance-{figure}", model.zeros, [(peak, 1), side], INF)
        model.count(figure, (peak, 1))
