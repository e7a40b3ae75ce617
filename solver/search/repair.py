"""The published rolling repair, on a whole population of shape (individuals, sources, steps)."""

import numpy as np

from solver.case import Case, Floats
from solver.evaluate import Minima, violation
from solver.limits.storage import after_self_discharge, lowest_levels, storage_level, stored_mwh
from solver.limits.storage import power_for as power_for
from solver.limits.units import ramp_room, ramp_window

ROUNDS = 6
_RAISING_ORDER = ("wind", "pv", "geothermal", "hydro", "thermal")


def rolling_repair(case: Case, minima: Minima, power: Floats) -> Floats:
    """Repeat the stages until each schedule is valid or the rounds are used up."""
    power, pending = power.copy(), np.arange(len(power))
    for _ in range(ROUNDS):
        batch = power[pending]
        for stage in (keep_range, keep_budget, keep_ramps, keep_storage_level, close_imbalance):
            stage(case, batch)
        power[pending] = batch
        pending = pending[violation(case, minima, batch) > 0]
        if not len(pending):
            break
    return power


def keep_range(case: Case, power: Floats) -> None:
    """Clip to the range, and leave a zone by its nearer edge. Keep the minimum times."""
    if commitment := case.commitment:
        rows, least = commitment.rows, case.switch_mw[commitment.rows]
        on = commitment.repaired(power[:, rows] > least / 2)
        power[:, rows] = np.maximum(power[:, rows], least) * on
    np.clip(power, case.floor_mw, case.ceiling_mw, out=power)
    for row, low, high in case.zones:
        output = power[:, row]
        edge = np.where(output - low <= high - output, low, high)
        power[:, row] = np.where((low < output) & (output < high), edge, output)


def keep_budget(case: Case, power: Floats) -> None:
    """Scale down what a unit gives above its floor until its budget and its reservoir hold."""
    output = power[:, case.units]
    floor = np.maximum(case.floor_mw[case.units], np.minimum(output, case.switch_mw))
    extra = output - floor

    def share(allowed: Floats, used: Floats) -> Floats:
        allowed = np.maximum(allowed, 0)
        return np.asarray(np.divide(allowed, used, out=np.ones_like(used), where=used > allowed))

    for span, budget_mwh in case.budgets:
        allowed = budget_mwh / case.dt - floor[..., span].sum(axis=-1)
        extra[..., span] *= share(allowed, extra[..., span].sum(axis=-1))[..., None]
    for lake in case.lakes:
        used = extra[:, lake.rows].sum(axis=1).cumsum(axis=-1)
        lacking = np.maximum(lake.floor_mwh - lake.level(floor + extra), 0) / case.dt
        extra[:, lake.rows] *= share(used - lacking, used).min(axis=-1)[:, None, None]
    power[:, case.units] = floor + extra


def keep_ramps(case: Case, power: Floats) -> None:
    """Clip to the ramps, forward in time."""
    units = power[:, case.units]
    for t in range(1, case.steps):
        lowest, highest = ramp_window(case, t, units[..., t - 1])
        now = units[..., t]
        stops = (now == 0) & (units[..., t - 1] <= case.switch_mw[:, 0])
        units[..., t] = np.where(stops, 0, np.minimum(np.maximum(now, lowest), highest))


def keep_storage_level(case: Case, power: Floats) -> None:
    """Cut storage power so that levels stay in bounds, and can still end on target."""
    power[:, case.storages] = within_levels(case, power[:, case.storages], lowest_levels(case))


def within_levels(case: Case, storage_mw: Floats, lowest_mwh: Floats) -> Floats:
    """The nearest storage power, step by step, that keeps levels from `lowest_mwh` to full."""
    gains = stored_mwh(case, storage_mw)
    most = stored_mwh(case, case.floor_mw[case.storages])
    least = stored_mwh(case, case.ceiling_mw[case.storages])
    level = np.broadcast_to(case.initial_mwh, gains.shape[:-1])
    for t in range(case.steps if gains.size else 0):
        level = after_self_discharge(case, level)
        gain = np.minimum(np.maximum(gains[..., t], lowest_mwh[:, t] - level), case.max_mwh - level)
        gains[..., t] = np.minimum(np.maximum(gain, least[:, t]), most[:, t])
        level = level + gains[..., t]
    return power_for(case, gains.swapaxes(-1, -2)).swapaxes(-1, -2)


def close_imbalance(case: Case, power: Floats) -> None:
    """Raise wind, PV, geothermal, hydro, thermal, storage and grid; lower in reverse."""
    units = case.plant.units
    order = sorted(range(len(units)), key=lambda row: _RAISING_ORDER.index(units[row].kind))
    order += range(len(units), power.shape[1])
    down, up = _room_left(case, power)
    gap = case.load_mw - power.sum(axis=1)
    for rows, room, sign in ((order, up, 1), (order[::-1], down, -1)):
        left = _energy_left_mw(case, power, sign)
        for row in rows:
            move = _rationed(np.clip(sign * gap, 0, room[:, row]), left[:, row])
            power[:, row] += sign * move
            gap -= sign * move


def _energy_left_mw(case: Case, power: Floats, sign: int) -> Floats:
    """The most that each source's moves in one direction may add up to by each step."""
    left, level = np.full(power.shape, np.inf), storage_level(case, power)
    if sign > 0:
        for span, budget_mwh in case.budgets:
            spent_mw = power[:, case.units, span].sum(axis=-1, keepdims=True)
            left[:, case.units, span] = budget_mwh[:, None] / case.dt - spent_mw
        for lake in case.lakes:
            water_mwh = (lake.level(power) - lake.floor_mwh).min(axis=-1)[:, None, None]
            left[:, lake.rows] = np.minimum(
                left[:, lake.rows], water_mwh / case.dt / max(len(lake.rows), 1)
            )
    spare = level - lowest_levels(case) if sign > 0 else case.max_mwh[:, None] - level
    # A move shifts every later level too.
    spare = np.minimum.accumulate(spare[..., ::-1], axis=-1)[..., ::-1]
    left[:, case.storages] = spare * case.discharge_efficiency[:, None] / case.dt
    return left


def _rationed(move: Floats, total: Floats) -> Floats:
    allowed = np.diff(np.minimum(move.cumsum(-1), total.clip(0)), prepend=0)
    return np.asarray(np.minimum(move, allowed))


def _room_left(case: Case, power: Floats) -> tuple[Floats, Floats]:
    """How far each source can fall and rise with its other steps as they are."""
    down, up = power - case.floor_mw, case.ceiling_mw - power
    units, (can_rise, can_fall) = case.units, ramp_room(case, power[:, case.units])
    for room, into, out_of in ((up, can_rise, can_fall), (down, can_fall, can_rise)):
        room[:, units, 1:] = np.minimum(room[:, units, 1:], into)
        room[:, units, :-1] = np.minimum(room[:, units, :-1], out_of)
    for row, low, high in case.zones:
        above = power[:, row] >= high
        down[:, row] = np.minimum(down[:, row], np.where(above, power[:, row] - high, np.inf))
        up[:, row] = np.minimum(up[:, row], np.where(above, np.inf, low - power[:, row]))
    rows, on = case.commitment.rows, case.commitment.on(power)
    down[:, rows] = np.minimum(down[:, rows], power[:, rows] - case.switch_mw[rows])
    up[:, rows] *= on
    return np.maximum(down, 0), np.maximum(up, 0)
