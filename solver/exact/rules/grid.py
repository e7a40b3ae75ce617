"""The tie. Its limits are the bounds of its columns, and imports are priced like any source."""

from solver.exact.model import Model


def define_grid(model: Model) -> None:
    """Exports earn their price, and leaving a planned exchange costs."""
    case = model.case
    model.count("cost", (model.draw[-1], case.dt * case.draw_price[-1]))
    if len(planned := case.day.planned_grid_mw) and case.plant.grid.imbalance_cost_per_mwh:
        price = case.dt * case.plant.grid.imbalance_cost_per_mwh
        above, below = model.excess("cost", price), model.excess("cost", price)
        terms = [*model.net(len(model.feed) - 1), (above, -1), (below, 1)]
        model.constrain("grid-imbalance", planned, terms, planned)
