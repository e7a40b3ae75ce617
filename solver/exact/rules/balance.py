"""The sources meet the load, or the difference is counted."""

from solver.exact.matrix import Term
from solver.exact.model import INF, Model


def define_balance(model: Model) -> None:
    """Sources + unserved - surplus = load."""
    case = model.case
    unserved, surplus = (model.matrix.columns(model.zeros, INF) for _ in range(2))
    supply: list[Term] = [(model.feed, 1), (model.draw, 1), (unserved, 1), (surplus, -1)]
    model.constrain("balance", case.load_mw, supply, case.load_mw)
    model.count("shortfall", (unserved, case.dt), (surplus, case.dt))
    model.count("cost", (model.feed, case.dt * case.feed_price))
    model.offset["cost"] += case.idle_cost.sum()
