"""Choosing one point of a front (Hwang and Yoon's TOPSIS)."""

import numpy as np

from solver.case import Floats
from solver.settings import Choice

TIE = 1e-9


def cost_limit(cheapest: float, choice: Choice) -> float:
    """The most that the chosen point may cost."""
    if choice.max_premium_percent is None:
        return np.inf
    return cheapest + abs(cheapest) * choice.max_premium_percent / 100


def closeness(objectives: Floats, choice: Choice) -> Floats:
    """`d_worst / (d_best + d_worst)` for each row of cost and risk; -1 above the cost limit."""
    allowed = objectives[:, 0] <= cost_limit(objectives[:, 0].min(), choice)
    kept = objectives[allowed]
    scores = np.full(len(objectives), -1.0)
    if value := choice.value_of_lost_load_per_mwh:
        # In money the distances add, which makes the closeness linear.
        priced = kept * (choice.cost_weight, choice.risk_weight * value)
        span = np.ptp(priced, axis=0).sum() or 1.0
        scores[allowed] = 1 - (priced - priced.min(axis=0)).sum(axis=1) / span
        return scores
    by_vector = choice.normalization == "vector"
    scale = np.linalg.norm(kept, axis=0) if by_vector else np.ptp(kept, axis=0)
    weighted = kept / np.where(scale > 0, scale, 1) * (choice.cost_weight, choice.risk_weight)
    to_best = np.linalg.norm(weighted - weighted.min(axis=0), axis=1)
    to_worst = np.linalg.norm(weighted - weighted.max(axis=0), axis=1)
    total = to_best + to_worst
    scores[allowed] = np.divide(to_worst, total, out=np.ones(len(kept)), where=total > 0)
    return scores


def topsis(objectives: Floats, choice: Choice) -> int:
    """The row with the greatest closeness; of tied rows, the cheapest."""
    scores = closeness(objectives, choice)
    tied = np.flatnonzero(scores >= scores.max() - TIE)
    return int(tied[objectives[tied, 0].argmin()])
