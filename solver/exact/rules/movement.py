"""How far units and storages move, which breaks the last ties."""

import numpy as np

from solver.exact.model import INF, Model


def define_movement(model: Model) -> None:
    """It doubles the rows, so only the last solves have it."""
    zeros = np.zeros(model.case.steps - 1)
    for row in range(len(model.feed) - 1):
        up, down = model.matrix.columns(zeros, INF), model.matrix.columns(zeros, INF)
        later = [(columns[1:], sign) for columns, sign in model.net(row, 1)]
        earlier = [(columns[:-1], sign) for columns, sign in model.net(row, -1)]
        model.constrain("movement", zeros, [*later, *earlier, (up, -1), (down, 1)], zeros)
        model.count("movement", (up, 1), (down, 1))
    model.count("movement", (model.feed, 0))
