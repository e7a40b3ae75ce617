"""One solve, from initial conditions to a revision that is ready to record. It writes nothing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from opsd.errors import OpsdError, UsageError
from opsd.planning.continuity import continuation
from opsd.planning.forecasts import Memo, open_series
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.inputs import Inputs, gather
from opsd.planning.recording import revision_of as revision_of
from opsd.planning.request import Request
from opsd.records import Revision
from opsd.site.ineffective import ineffective_keys
from opsd.site.model import Site
from opsd.site.slips import likely_slips
from solver.dispatch import dispatch, schedule_of
from solver.errors import RequestError, SolverError
from solver.settings import Choice, Settings


@dataclass(frozen=True)
class Solved:
    """A revision and, if they were asked for, the schedules of its whole front."""

    revision: Revision
    front_schedules: list[dict[str, Any]] | None = None


def compute(
    site: Site,
    request: Request,
    conditions: InitialConditions,
    progress: Callable[[str], None] | None = None,
    memo: Memo | None = None,
) -> Solved:
    """Read the series and dispatch them."""
    if progress:
        progress("reading forecasts")
    inputs = gather(site, conditions, request.measured, open_series(site, request.now, memo))
    return solve_inputs(site, request, conditions, inputs, progress)


def solve_inputs(
    site: Site,
    request: Request,
    conditions: InitialConditions,
    inputs: Inputs,
    progress: Callable[[str], None] | None = None,
) -> Solved:
    """Dispatch inputs that have been read already."""
    # Taking a unit away for a comparison leaves keys without effect, which is nobody's mistake.
    if request.reason != "compare":
        about_keys = [*likely_slips(site.tables), *ineffective_keys(site)]
        inputs = replace(inputs, warnings=[*inputs.warnings, *about_keys])
    overrides: dict[str, Any] = {"method": request.method, "seed": request.seed}
    given = {key: value for key, value in overrides.items() if value is not None}
    settings = Settings(**site.tables.solver.model_dump() | given, whole_front=request.whole_front)
    picks: dict[str, Any] = {"pick": request.pick, "max_risk": request.max_risk}
    with solver_errors():
        kept_risk_price, in_force = continuation(site, request, conditions, inputs)
        choice = Choice(**site.tables.choice.model_dump() | picks, kept_risk_price=kept_risk_price)
        result = dispatch(
            inputs.plant, inputs.day, settings, choice, time.monotonic, progress, in_force
        )
    revision = revision_of(site, request, conditions, inputs, result, settings, choice)
    if not request.with_front:
        return Solved(revision)
    return Solved(revision, [vars(schedule_of(result.case, p.power)) for p in result.front])


@contextmanager
def solver_errors() -> Iterator[None]:
    """Raise the solver's error as the application's."""
    try:
        yield
    except RequestError as error:
        raise UsageError(str(error)) from error
    except SolverError as error:
        raise OpsdError(f"{error}. Nothing was recorded") from error
