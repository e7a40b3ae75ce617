"""Branch and bound, with an integer variable only for the rules that are seen to break."""

from dataclasses import dataclass

import highspy
import numpy as np

from solver.case import Floats, Indices
from solver.exact.matrix import Matrix, new_highs
from solver.exact.relaxation import Relaxation, Vertex

OPTIONS: dict[str, bool | int | float] = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


@dataclass(frozen=True)
class Branched:
    """What one run found: its best solution, if any, and a bound on every valid schedule."""

    vertex: Vertex | None
    bound: float
    finished: bool
    """Whether the gap closed before the nodes or the time ran out."""


def branch(
    relaxation: Relaxation,
    integer: Indices,
    start: Vertex | None,
    *,
    gap: float,
    nodes: int,
    seconds: float,
) -> Branched:
    """Solve the relaxation's present goal and caps with the rules in `integer` enforced."""
    relaxation.release()
    highs, count = new_highs(), len(relaxation.lower)
    highs.passModel(relaxation.highs.getLp())
    rules, switches = relaxation.rules, Matrix()
    below, low = rules.below[integer], rules.low[integer]
    above, high = rules.above[integer], rules.high[integer]
    is_high = count + switches.columns(np.zeros(len(integer)), 1)
    switches.rows(-np.inf, [(below, 1), (is_high, low - relaxation.upper[below])], low)
    bottom = relaxation.lower[above]
    switches.rows(bottom, [(above, 1), (is_high, bottom - high)], np.inf)
    switches.add_to(highs)
    highs.changeColsIntegrality(
        len(integer), is_high.astype(np.int32), np.ones(len(integer), np.uint8)
    )
    limits = {"mip_abs_gap": gap / relaxation.scale, "mip_max_nodes": nodes, "time_limit": seconds}
    for name, value in (OPTIONS | limits).items():
        highs.setOptionValue(name, value)
    if start is not None:
        values: Floats = np.r_[start.x, start.x[below] > low + 1e-7]
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    vertex = None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        vertex = relaxation.vertex(np.array(highs.getSolution().col_value)[:count])
    # "Infeasible" can be a cap lost to rounding, so it proves nothing.
    proven = status != highspy.HighsModelStatus.kInfeasible and np.isfinite(info.mip_dual_bound)
    bound = info.mip_dual_bound * relaxation.scale + relaxation.offset if proven else -np.inf
    return Branched(vertex, bound, status == highspy.HighsModelStatus.kOptimal)
