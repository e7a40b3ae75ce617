"""How far each kind of solve is taken."""

from solver.case import Case
from solver.exact.branching import HOURLY_STEPS, Effort, is_slow_to_branch

_PROOF_GAP, _SLOW_PROOF_GAP = 5e-5, 7e-4
"""Relative gaps at which branching stops. On slow days the last digits take many seconds."""
_PROMISED_GAP = 9e-4
_PROOF_NODES, _COMMITMENT_NODES = 300, 5000
_FEW_BINARIES = 100


def starts_matter(case: Case) -> bool:
    """Whether running a unit has a price or a consequence beyond the energy that it gives."""
    commitment = case.commitment
    keys = ("start_cost", "cold_start_cost", "running_cost_per_h", "min_up_h", "min_down_h")
    units = [case.plant.units[row] for row in commitment.rows]
    costly = any(getattr(unit, key) or unit.fuel_curve for unit in units for key in keys)
    return costly or bool(units and case.security_rules)


def proof_effort(case: Case, cost: float, *, insist: bool) -> Effort:
    """What it takes to prove a cost of about this size well enough."""
    scale = case.cost_scale(cost)
    if starts_matter(case):
        undecided = (case.commitment.may_on & ~case.commitment.must_on).sum()
        # With no risk to trade, this is the only solve, and can afford more digits.
        only_solve = not (case.failure_probability.any() or case.day.forecast_error)
        if undecided <= _FEW_BINARIES or only_solve:
            return Effort(_PROOF_GAP * scale, _PROOF_NODES, _PROMISED_GAP * scale)
        return Effort(_PROMISED_GAP * scale, _COMMITMENT_NODES, 1.1 * _PROMISED_GAP * scale)
    gap = _SLOW_PROOF_GAP if is_slow_to_branch(case) else _PROOF_GAP
    insist_above = 2 * gap if insist and case.steps <= HOURLY_STEPS else _PROMISED_GAP
    return Effort(gap * scale, _PROOF_NODES, insist_above * scale)


def rough_effort(gap: float) -> Effort:
    """For a point of the front that is not the pick."""
    return Effort(gap, _PROOF_NODES)
