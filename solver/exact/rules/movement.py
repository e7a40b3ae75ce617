"""What breaks the last ties: how far sources move, and how far from the schedule in force."""

import numpy as np

from solver.case import Floats
from solver.evaluate import starting_outputs
from solver.exact.matrix import Term
from solver.exact.model import INF, Figure, Model


def define_movement(model: Model) -> None:
    """It doubles the rows, so only the last solves have it."""
    for row in range(len(model.feed) - 1):
        later = [(columns[1:], sign) for columns, sign in model.net(row, 1)]
        earlier = [(columns[:-1], sign) for columns, sign in model.net(row, -1)]
        _count_difference(model, "movement", [*later, *earlier], model.zeros[1:])
    for row, output_mw in starting_outputs(model.case).items():
        _count_difference(model, "movement", [(model.feed[row, :1], 1)], np.array([output_mw]))


def define_distance(model: Model, in_force: Floats) -> None:
    """Over the steps that the schedule in force reaches."""
    for row, planned in enumerate(in_force):
        power = [(columns[: len(planned)], sign) for columns, sign in model.net(row)]
        _count_difference(model, "distance", power, planned)


def _count_difference(model: Model, figure: Figure, terms: list[Term], target: Floats) -> None:
    up, down = (model.matrix.columns(np.zeros(len(target)), INF) for _ in range(2))
    model.constrain(figure, target, [*terms, (up, -1), (down, 1)], target)
    model.count(figure, (up, 1), (down, 1))
