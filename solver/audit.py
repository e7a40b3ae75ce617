"""Judging a schedule that was made earlier: is it valid, and how good is it?"""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.case import prepare
from solver.dispatch import Dispatch, schedule_of
from solver.errors import InvalidScheduleError
from solver.evaluate import miss, miss_order
from solver.exact.polish import Polisher
from solver.exact.program import Program
from solver.explain import curtailment_causes, cut_runs, missed_targets
from solver.front import Point, point
from solver.plant import Day, Plant
from solver.settings import Clock, Timer
from solver.verify import MINIMA_NAMES, MINIMA_TOLERANCE, breaches


def audit(
    plant: Plant, day: Day, power_mw: Mapping[str, Sequence[float]], clock: Clock, limit_s: float
) -> tuple[Dispatch, Point]:
    """The schedule as a dispatch of one point, and the cheapest point of no more risk.

    Raises:
        InvalidScheduleError: it breaks a limit, or misses more than it need.
    """
    timer, case = Timer(clock, limit_s), prepare(plant, day)
    given = point(case, np.array([power_mw[name] for name in plant.names], float), "exact")
    schedule = schedule_of(case, given.power)
    if broken := breaches(case.plant, case.day, schedule):
        raise InvalidScheduleError(broken[0].limit, broken[0].step, broken[0].excess)
    program = Program(case, timer)
    for name in miss_order(case):
        excess = float(miss(case, name, given.power)) - program.minima.values[name]
        if excess > MINIMA_TOLERANCE:
            raise InvalidScheduleError(MINIMA_NAMES[name], case.steps - 1, excess)
        if excess < -MINIMA_TOLERANCE:
            break  # it beats a minimum that was not proven, so the later ones do not bind it
    program.admit(given.power)
    polisher = Polisher(program)
    best = polisher.cheapest_within(given.risk, given)
    cheapest = point(case, program.least({"cost": 1}, {}, [given.power]).power, "exact")
    causes = curtailment_causes(program, given, cheapest)
    warnings = (*case.warnings, *missed_targets(case, given.power), *cut_runs(case, given.power))
    bound = min(best.bound, given.cost)
    judged = Dispatch(case, [given], 0, schedule, bound, causes, 0, timer.elapsed_s, warnings)
    return judged, point(case, best.power, "exact")
