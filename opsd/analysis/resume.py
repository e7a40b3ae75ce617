"""Going on with a backtest: which of its finished days still stand."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from adapters import AdapterError, BadDataError, Window
from adapters.errors import MissingFileError
from adapters.resolve import Resolver
from opsd.analysis.settle_data import read_day
from opsd.errors import OpsdError, StoreError, UsageError
from opsd.planning.actual_series import actuals_of
from opsd.planning.carry_over import handover
from opsd.planning.forecast_error import correct_forecasts
from opsd.planning.forecast_error_record import days_to_learn_from
from opsd.planning.forecasts import Memo, as_opsd_error, open_series
from opsd.planning.horizon import read_forecasts
from opsd.planning.initial_conditions import InitialConditions
from opsd.planning.request import Request
from opsd.records import Plan, Revision
from opsd.site.fingerprint import fingerprint
from opsd.site.model import Site
from opsd.state import State
from opsd.store.database import open_database
from opsd.store.revisions import find_plan
from opsd.store.settled import Settled, find_settled
from opsd.timeline import ONE_DAY

REASON = "backtest"
_NOTE = "settings "


class Standing(NamedTuple):
    """Whether a day needs no new solve."""

    stands: bool
    unread: str | None = None
    """Why it could not be held against its data."""


def note_of(site: Site, flag: str | None) -> str:
    """What marks each revision of a backtest: the settings, and `--settle` or `--foresight`."""
    every = site.tables.daemon.intraday_every_minutes
    rolling = f", rolling every {every:g} min" if flag and every else ""
    return f"{_NOTE}{fingerprint(site)}{rolling}{f' with {flag}' if flag else ''}"


def refuse_wrong_database(live: Path, target: Path, note: str) -> None:
    """Nothing but the same backtest may be in it."""
    own, real = live.resolve(), target.resolve()
    taken = [Path(f"{own}{suffix}") for suffix in ("", "-wal", "-shm", "-journal", ".lock")]
    if real in taken or (real.exists() and own.exists() and real.samefile(own)):
        raise UsageError(
            f"--database {target} is the site's live database, or goes with it; name a new file"
        )
    with open_database(target) as db:
        found = db.execute("SELECT DISTINCT reason, note FROM revisions").fetchall()
    notes = {other for reason, other in found if reason == REASON}
    if any(reason != REASON and other not in notes for reason, other in found):
        raise UsageError(f"--database {target} holds real schedules; name a new file")
    for other in notes - {note}:
        how = "with other settings than the site file has now"
        if (flag := other.partition(" with ")[2]) != (wanted := note.partition(" with ")[2]):
            how = f"with {flag}" if flag else f"without {wanted}"
        raise UsageError(
            f"--database {target} was begun {how}, and a backtest would mix the two;"
            " name a new file, or delete that one"
        )


def reads_again(site: Site) -> bool:
    """Files cost nothing to look at again; a service's quota would run out."""
    return not any(adapter.remote for adapter in site.series.values())


def starting_from(site: Site, day: date) -> State:
    """The end of the day before: as it was settled, or else as it was planned."""
    with open_database(site.database) as db:
        settled = find_settled(db, day - ONE_DAY)
        return settled.end if settled else handover(find_plan(db, day - ONE_DAY))


def standing(site: Site, request: Request, memo: Memo) -> Standing:
    """A finished day stands unless its starting state or its data has changed.

    Data that has been cleared away is no change: the day is better than any made without it.

    Raises:
        OpsdError: the day's data is wrong now, or is gone though the day must be solved again.
    """
    with open_database(site.database) as db:
        plan, settled = find_plan(db, request.day), find_settled(db, request.day)
    if plan is None:
        return Standing(False)
    follows = (settled.outcome if settled else plan.latest).inherited == starting_from(
        site, request.day
    )
    if not reads_again(site):
        return Standing(follows)
    if follows and _has_same_data(site, request, plan.latest, settled, memo):
        return Standing(True)
    errors = list(_lost_series(site, request, plan, settled, memo))
    if not errors:
        return Standing(False)
    wrong = [
        e for e in errors if isinstance(e, BadDataError) and not isinstance(e, MissingFileError)
    ]
    if wrong or not follows:
        raise as_opsd_error((wrong or errors)[0])
    return Standing(True, str(errors[0]))


def _has_same_data(
    site: Site, request: Request, plan: Revision, settled: Settled | None, memo: Memo
) -> bool:
    day = site.window(request.day)
    ahead = site.look_ahead_steps(day.step_s)
    conditions = InitialConditions(day, 0, State(), [], [], None, ahead)
    try:
        if settled:
            data = read_day(site, conditions, request.now, memo, settled.foresight)
            return data.digest == settled.data_digest
        resolver = open_series(site, request.now, memo)
        read = read_forecasts(site, conditions, resolver)
        found = correct_forecasts(site, conditions, read, resolver)
    except StoreError:
        raise
    except OpsdError:
        return False
    steps = plan.horizon
    return (
        found.values == {name: [s.series[name] for s in steps] for name in steps[0].series}
        and found.corrected == {n: [s.corrected[n] for s in steps] for n in steps[0].corrected}
        and [*zip(*(one.mw for one in found.error_levels), strict=True)]
        == [tuple(s.forecast_error_mw) for s in steps if s.forecast_error_mw]
    )


def _lost_series(
    site: Site, request: Request, plan: Plan, settled: Settled | None, memo: Memo
) -> Iterator[AdapterError]:
    """The failure of each series that served the day itself, and no longer does."""
    day, first = site.window(request.day), plan.parts[0]
    then, later = (open_series(site, now, memo) for now in (request.now, day.end))
    for used in first.series:
        if settled and settled.foresight and actuals_of(site, used.name):
            continue
        yield from _failures(then, used.source, day, with_inputs=not used.degraded)
    measured = (
        [(one.name, day) for one in settled.outcome.series if not one.degraded] if settled else []
    )
    last_learnt = site.window(days_to_learn_from(site, request.day, request.now)[1])
    measured += [(one["series"], last_learnt) for one in first.corrections if one["kind"] == "bias"]
    for name, window in measured:
        for actual in actuals_of(site, name):
            yield from _failures(later, actual, window, with_inputs=True)


def _failures(
    resolver: Resolver, name: str, window: Window, with_inputs: bool
) -> Iterator[AdapterError]:
    try:
        found = resolver.own(name, window)
    except AdapterError as error:
        yield error
    else:
        for one in (
            resolver.adapters[name].inputs().values() if with_inputs and found.degraded else ()
        ):
            yield from _failures(resolver, one, window, with_inputs)
