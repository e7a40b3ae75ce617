"""Branch and cut: on the commitment, and on those either-or rules that are seen to break."""

from dataclasses import dataclass

import highspy
import numpy as np

from solver.case import Case, Floats, Indices
from solver.exact.capacity_cuts import add_capacity_cuts
from solver.exact.matrix import Matrix, new_highs
from solver.exact.relaxation import Relaxation, Vertex

_Options = dict[str, bool | int | float | str]
_THOROUGH: _Options = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}
# Rounding has mostly found the optimum already. Sub-programs and strong branching then take
# five to ten times as long for the same answer.
_LIGHT: _Options = _THOROUGH | {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
}
# The capacity cuts do the work of HiGHS's own, of which it then keeps far too many.
_COMMITMENT: _Options = {"mip_pool_soft_limit": 1}
# Where a zone is nearly as wide as a step's ramp, rounding is poor and a sub-program pays.
_ZONES: _Options = {"mip_heuristic_run_rens": True}
HOURLY_STEPS = 25


def is_slow_to_branch(case: Case) -> bool:
    """Zones at steps shorter than an hour, where closing a gap can take a minute."""
    return bool(case.zones) and case.steps > HOURLY_STEPS


@dataclass(frozen=True)
class Effort:
    """How hard to branch. Nodes, unlike seconds, give the same answer on every run."""

    gap: float
    """How far above its bound a value may stay."""
    nodes: int = 0
    """For a day of 96 steps; a shorter one gets more, as its nodes are quicker."""
    insist_above: float = np.inf
    """A gap above which a second, thorough run is worth its seconds."""
    keep_commitment: bool = False
    """Whether to try only the commitments of the guides, which proves nothing."""


ROUNDING_ONLY = Effort(gap=0.0)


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
    thorough: bool,
) -> Branched:
    """Solve the relaxation's present goal and caps with the rules in `integer` enforced."""
    relaxation.release()
    highs, count = new_highs(), len(relaxation.lower)
    highs.passModel(relaxation.highs.getLp())
    if relaxation.formulation.groups:
        highs.setBasis(relaxation.highs.getBasis())
        add_capacity_cuts(highs, relaxation.formulation)
    rules, switches = relaxation.rules, Matrix()
    below, low = rules.below[integer], rules.low[integer]
    above, high = rules.above[integer], rules.high[integer]
    is_high = count + switches.columns(np.zeros(len(integer)), 1)
    switches.rows(-np.inf, [(below, 1), (is_high, low - relaxation.upper[below])], low)
    bottom = relaxation.lower[above]
    switches.rows(bottom, [(above, 1), (is_high, bottom - high)], np.inf)
    options = _THOROUGH if thorough else _LIGHT
    importing = is_high[rules.source[integer] == len(relaxation.formulation.feed) - 1]
    if len(importing) and not thorough:
        # Steps at one price are interchangeable, so branch on how many of them import.
        # Presolve would take that count out again.
        number = count + switches.columns(0, len(importing))
        switches.rows(0, [(importing, 1), (number, -1)], 0)
        options = options | {"presolve": "off", "mip_pscost_minreliable": 1}
    switches.add_to(highs)
    added, formulation = count + np.arange(len(switches.lower)), relaxation.formulation
    merged = [len(group) > 1 for group in formulation.groups]
    whole = np.r_[formulation.on.ravel(), formulation.start[merged].ravel(), added].astype(np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    if is_slow_to_branch(formulation.case):
        options = options | _ZONES
    elif formulation.groups:
        options = options | _COMMITMENT
    limits = {"mip_abs_gap": gap / relaxation.scale, "mip_max_nodes": nodes, "time_limit": seconds}
    for name, value in (options | limits).items():
        highs.setOptionValue(name, value)
    if start is not None:
        values: Floats = np.r_[start.x, start.x[below] > low + 1e-7]
        values = np.r_[values, values[importing].sum()][: count + len(added)]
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
