"""The tie. Its limits are the bounds of its columns, and imports are priced like any source."""

from solver.exact.model import Model


def define_grid(model: Model) -> None:
    """Exports earn their price."""
    case = model.case
    model.count("cost", (model.draw[-1], case.dt * case.draw_price[-1]))
