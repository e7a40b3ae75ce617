"""Making and looking at schedules: solve, show and activate."""

import math
import time
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from opsd.cli.options import (
    AsCsv,
    AsJson,
    Config,
    Day,
    Full,
    Note,
    OtherDatabase,
    RevisionNumber,
    at_most_one,
    find_archive,
    is_default,
    load_site,
    to_date,
)
from opsd.cli.output import complain, emit, emit_json, guarded_stdout, screen, solving_progress
from opsd.errors import OpsdError, UsageError

if TYPE_CHECKING:
    from opsd.planning.workflow import Outcome
    from opsd.site.model import Site

SHORTFALL_STATUS = 3


def solve(
    context: typer.Context,
    day: Day = "tomorrow",
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="HH:MM|now",
            help="Solve only from this step on. A planned day that is under way starts now.",
        ),
    ] = None,
    whole_day: Annotated[
        bool, typer.Option("--whole-day", help="Solve a day under way from its start.")
    ] = False,
    soc: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=MWH", help="A storage's or reservoir's level; or NAME=60%."),
    ] = None,
    output: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=MW", help="A unit's output. 0 says that it has stopped."),
    ] = None,
    spent: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=MWH", help="What a unit has used of the day's budget."),
    ] = None,
    pick: Annotated[
        Literal["cheapest", "safest"] | None,
        typer.Option(help="Take an end of the front instead of TOPSIS's choice."),
    ] = None,
    max_risk: Annotated[
        float | None, typer.Option(metavar="X", help="Take the cheapest schedule within this risk.")
    ] = None,
    note: Note = "",
    method: Annotated[
        Literal["atm", "atm-pure", "published", "exact"] | None,
        typer.Option(help="Instead of the site file's method."),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=2**63 - 1, help="Instead of the site file's seed."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Record and publish nothing.")] = False,
    as_json: AsJson = False,
    with_front: Annotated[
        bool, typer.Option("--with-front", help="With --json: a schedule for every point.")
    ] = False,
    full: Full = False,
    config: Config = None,
    drop_readings: Annotated[
        bool,
        typer.Option("--drop-readings", help="Withdraw the stored readings of the steps solved."),
    ] = False,
) -> None:
    """Dispatch a day, record it, and print the report.

    \b
    Examples:
      opsd solve
      opsd solve --date today --from now --soc battery=32 --note "meter reading"
    """
    from opsd.planning.request import Request
    from opsd.state import State

    at_most_one(from_=start, whole_day=whole_day)
    at_most_one(pick=pick, max_risk=max_risk)
    if max_risk is not None and not 0 <= max_risk < math.inf:
        raise UsageError(f"--max-risk {max_risk} must be a number, 0 or more")
    site = load_site(config)
    measured = State(
        _readings(site, "output_mw", output),
        _readings(site, "soc_mwh", soc),
        _readings(site, "spent_mwh", spent),
    )
    request = Request(
        to_date(day, site.zone),
        time.time(),
        start=start,
        whole_day=whole_day,
        measured=measured,
        method=method,
        seed=seed,
        pick=pick,
        max_risk=max_risk,
        note=note,
        dry_run=dry_run,
        with_front=with_front and as_json,
        drop_readings=drop_readings,
    )
    caution = ""
    if is_default(context, "day") and measured != State():
        caution = (
            f"with no --date, these readings are taken for tomorrow, {request.day}; for today, add"
            " --date today"
        )
        caution += "" if dry_run else ", and withdraw these with `opsd solve --drop-readings`"
    elif is_default(context, "day") and start is not None:
        caution = f"this solves tomorrow, {request.day}; for today, add --date today"
    from opsd.planning.solving import compute
    from opsd.planning.workflow import solve_day

    with solving_progress() as progress:
        outcome = solve_day(site, request, partial(compute, progress=progress))
    _conclude(site, outcome, as_json, full, caution)


def show(
    day: Day = "today",
    revision: RevisionNumber = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    full: Full = False,
    database: OtherDatabase = None,
    config: Config = None,
) -> None:
    """Show a day's schedule in force, or an earlier revision.

    \b
    Example:
      opsd show --date tomorrow --csv
    """
    from opsd.outputs.documents import day_csv, day_document
    from opsd.outputs.settled import settled_document
    from opsd.store.database import open_database
    from opsd.store.revisions import require_plan
    from opsd.store.settled import find_settled

    at_most_one(json=as_json, csv=as_csv)
    archive = find_archive(config, database)
    with open_database(archive.path) as db:
        plan = require_plan(db, to_date(day, archive.zone), revision)
        settled = find_settled(db, plan.latest.date) if as_json and revision is None else None
        if not (as_json or as_csv):
            from opsd.report.context import find_context

            context = find_context(db, plan, time.time())
    if as_json:
        emit_json(day_document(plan) | ({"settled": settled_document(settled)} if settled else {}))
    elif as_csv:
        emit(day_csv(plan))
    else:
        from opsd.report.run import show_plan

        show_plan(screen(), plan, full, context)


def activate(
    day: Day,
    revision: Annotated[int, typer.Option(metavar="N", help="The revision to put back.")],
    note: Note = "",
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Put an earlier revision back in force.

    Its remaining steps are recorded as a new revision, if they still fit the site file, the
    state and the outages. The daemon leaves it alone.

    \b
    Example:
      opsd activate --date tomorrow --revision 1
    """
    from opsd.planning.activate import activate
    from opsd.planning.request import Request

    site = load_site(config)
    with guarded_stdout():
        outcome = activate(site, Request(to_date(day, site.zone), time.time(), note=note), revision)
    _conclude(site, outcome, as_json, full=False)


def _readings(site: "Site", quantity: str, pairs: list[str] | None) -> dict[str, float]:
    from opsd.planning.readings import FLAGS, ratings
    from opsd.site.tables import MOST_OF_RATING

    readings: dict[str, float] = {}
    flag = FLAGS[quantity]
    for pair in pairs or ():
        name, _, value = pair.rpartition("=")
        is_percent = value.endswith("%") and quantity != "spent_mwh"
        try:
            number = float(value[:-1] if is_percent else value)
        except ValueError:
            number = math.nan
        if not name or not math.isfinite(number):
            raise UsageError(f"{flag} {pair!r}: write a name, = and a number, such as NAME=12.5")
        if is_percent and not 0 <= number <= 100 * MOST_OF_RATING:
            raise UsageError(f"{flag} {pair!r}: a percentage is from 0 to {100 * MOST_OF_RATING:g}")
        if is_percent:  # an unknown name is refused with the other readings
            number = number * ratings(site, quantity).get(name, 100) / 100
        if readings.setdefault(name, number) != number:
            raise UsageError(f"{flag} gives {name!r} twice; keep one")
    return readings


def _conclude(
    site: "Site", outcome: "Outcome", as_json: bool, full: bool, caution: str = ""
) -> None:
    """The revision is on record by now, and is published before anything is drawn.

    A caution heads the report, and is said again at its end, since a long report scrolls.
    """
    from opsd.outputs.documents import day_document, run_document

    revision, plan = outcome.revision, outcome.plan
    recorded = revision.number is not None
    published = not recorded or _publish(site, outcome)
    try:
        if as_json:
            split = bool(outcome.earlier_parts)
            document = day_document(plan) if split else run_document(plan, outcome.front_schedules)
            if caution:
                document["warnings"] = [caution, *document["warnings"]]
            emit_json(document)
        else:
            from opsd.report.run import show_outcome

            out = screen()
            if caution:
                out.bullet(f"warning: {caution}", "bold yellow")
            show_outcome(out, outcome, full)
    except Exception as error:
        kept = (
            f"revision {revision.number} of {revision.date} is recorded, but " if recorded else ""
        )
        raise OpsdError(f"{kept}the report failed ({error!r}); try `opsd show --csv`") from error
    finally:
        if caution:
            complain(caution, "warning")
        if recorded:
            _warn_of_next_day(site, outcome)
            tell_others(site)
            if site.tables.publish.mqtt_url:
                from opsd.cli.telemetry import publish_on_mqtt

                publish_on_mqtt(site, revision.date)
    if plan.status == "shortfall":
        raise typer.Exit(SHORTFALL_STATUS)
    if not published:
        raise typer.Exit(1)


def _publish(site: "Site", outcome: "Outcome") -> bool:
    from opsd.outputs.publish import publish_day

    try:
        publish_day(site, outcome.revision.date)
    except OpsdError as error:
        complain(str(error))
        return False
    return True


def _warn_of_next_day(site: "Site", outcome: "Outcome") -> None:
    from opsd.planning.carry_over import follows
    from opsd.store.database import open_database
    from opsd.store.lock import running_daemon
    from opsd.store.revisions import find_plan
    from opsd.timeline import ONE_DAY, local_date

    day = outcome.revision.date + ONE_DAY
    with open_database(site.database) as db:
        plan = find_plan(db, day)
    if plan is None or follows(plan, outcome.plan):
        return
    now = time.time()
    rolled = day <= local_date(now, site.zone) + ONE_DAY and plan.remaining(now)
    by_daemon = rolled and not plan.is_held(now) and running_daemon(site.database) is not None
    way_out = "the daemon will solve it again" if by_daemon else f"run `opsd solve --date {day}`"
    complain(
        f"{day} was planned from other outputs or levels than this day now ends with; {way_out}",
        "warning",
    )


def tell_others(site: "Site") -> None:
    """A running daemon sees to the webhook and the metrics, with secrets that only it may have."""
    publish = site.tables.publish
    if not (publish.webhook_url or publish.metrics_file):
        return
    from opsd.daemon.metrics import write_metrics
    from opsd.outputs.alerts import deliver
    from opsd.store.lock import running_daemon

    if running_daemon(site.database) is not None:
        return
    try:
        if error := deliver(site, time.time()):
            complain(f"{error}; the message waits in the outbox", "warning")
        write_metrics(site, time.time())
    except OpsdError as failure:
        complain(str(failure), "warning")
