"""Whether the site is looked after: for `opsd status`, systemd and Prometheus."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from opsd.errors import OpsdError
from opsd.outputs.alerts import REFUSED
from opsd.outputs.fallbacks import fallbacks
from opsd.outputs.shortfalls import shortfall_document, shortfalls_from
from opsd.planning.due import HELD, PROBED, Outlook, day_ahead_due, outlook
from opsd.planning.initial_conditions import orphans
from opsd.planning.outages import outage_document, removed_but_planned
from opsd.records import Plan, total
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.alerts import alerts_between
from opsd.store.database import open_database, reading
from opsd.store.lock import running_daemon
from opsd.store.outages import outages
from opsd.timeline import ONE_DAY, instant_of, iso, local_date
from opsd.wording import counted, duration, one_line, plain

if TYPE_CHECKING:
    from sqlite_utils import Database

Report = dict[str, Any]
SILENT_S = 60
WEBHOOK_PATIENCE_S = 3600
_DAY_S = 86400


def health(site: Site, now: float) -> Report:
    """The document of `opsd status --json`. Problems make it unhealthy; notices do not."""
    report: Report = {
        "healthy": False,
        "running": False,
        "problems": [],
        "notices": [],
        "site": site.tables.site.name,
        "currency": site.tables.site.currency,
        "now": iso(now, site.zone),
        "daemon": None,
        "days": [],
        "outages": [],
        "next_day_ahead": None,
        "last_run": None,
        "failures": [],
        "outbox_pending": 0,
        "shortfalls": [],
    }
    _look_at_daemon(site, now, report)
    try:
        with open_database(site.database) as db, reading(db):
            _look_at_days(db, site, now, report)
            _look_at_outbox(db, site, now, report)
    except OpsdError as error:
        report["problems"].append(str(error))
    problems = [*dict.fromkeys(map(one_line, report["problems"]))]
    return report | {"healthy": not problems, "problems": problems}


def headline(report: Report) -> str:
    """A report in one line, for `systemctl status`."""
    urgent = [one["text"] for one in report.get("shortfalls", ()) if one["under_way"]]
    if report["problems"]:
        return "; ".join([*urgent, f"UNHEALTHY: {report['problems'][0]}"])
    due = report["next_day_ahead"][:16].replace("T", " ")
    return "; ".join([*urgent, "healthy", *report["notices"][:1], f"next day-ahead run at {due}"])


def _look_at_daemon(site: Site, now: float, report: Report) -> None:
    daemon, folder = running_daemon(site.database), site.database.parent
    report["running"] = daemon is not None
    if os.path.exists(folder) and not os.access(folder, os.X_OK):  # noqa: PTH110 (Path's raises)
        report["running"] = None
        report["problems"].append(f"the daemon cannot be seen without access to {folder}")
    elif daemon is None:
        report["problems"].append("the daemon is not running; start it: systemctl start opsd")
    elif daemon:
        since = iso(daemon["started"], site.zone)
        report["daemon"] = {"pid": daemon["pid"], "since": since, "activity": daemon["activity"]}
        report["problems"] += daemon["trouble"]
        report["notices"] += daemon.get("notices", [])
        if now - daemon["seen"] > SILENT_S:
            silent = duration(now - daemon["seen"])
            report["problems"].append(f"the daemon has been silent for {silent}; restart it")


def _look_at_days(db: Database, site: Site, now: float, report: Report) -> None:
    today = local_date(now, site.zone)
    outlooks = [outlook(db, site, day, now) for day in (today, today + ONE_DAY)]
    periods = shortfalls_from([seen.plan for seen in outlooks if seen.plan], now)
    report["shortfalls"] = [shortfall_document(one, now, site.zone) for one in periods]
    attempts = journal.standing_failures(db, today - ONE_DAY)
    failures = report["failures"] = [one for one in attempts if one["reason"] == "actuals"]
    for seen in outlooks:
        own = {one["reason"]: one for one in attempts if one["date"] == seen.day.isoformat()}
        report["days"].append(_day_summary(seen))
        if seen.need:
            failed = [own[seen.need.reason]] if seen.need.reason in own else []
            way_out = _way_out(seen, bool(report["running"]), bool(failed))
            report["problems"].append(f"{seen.need.text}; {way_out}")
            failures += failed
        if seen.plan:
            # Only the daemon's forecast checks see these needs, so they stand until a new revision.
            since = {r: one for r, one in own.items() if one["revision"] == seen.plan.latest.number}
            failures += [since[reason] for reason in ("forecasts", *PROBED) if reason in since]
            report["problems"] += [
                f"{seen.day} must be solved again on new forecasts;"
                f" {_way_out(seen, bool(report['running']), failed=True)}"
                for reason in PROBED
                if reason in since
            ]
            held = (f"{HELD} {reason}" for reason in PROBED)
            report["notices"] += [since[reason]["message"] for reason in held if reason in since]
            report["notices"] += _notices(site, seen.plan, now)
    if (directory := site.tables.publish.directory) is not None:
        days = [day.isoformat() for day in journal.unpublished(db, today)]
        report["problems"] += [
            f"the schedule of {day} is not published in {site.locate(directory)}" for day in days
        ]
        failures += [one for one in attempts if one["reason"] == "publish" and one["date"] in days]
    report["problems"] += orphans(site, outages(db, int(now)))
    if plan := outlooks[0].plan:
        report["notices"] += removed_but_planned(db, plan, now)
    ahead = outages(db, int(now), site.window(today + ONE_DAY).end)
    report["outages"] = [outage_document(one, site.zone) for one in ahead]
    planned = today + ONE_DAY * (outlooks[1].plan is not None)
    report["next_day_ahead"] = iso(day_ahead_due(site, planned), site.zone)
    report["last_run"] = journal.last_run(db, unless=HELD)


def _way_out(seen: Outlook, running: bool, failed: bool) -> str:
    by_hand = f"run `opsd solve --date {seen.day}`"
    if seen.held:
        return f"an operator chose it, so the daemon leaves it; {by_hand}"
    if not running:
        return by_hand
    return "the daemon failed to solve it, and keeps trying" if failed else "a solve is running"


def _notices(site: Site, plan: Plan, now: float) -> Iterator[str]:
    day, first = plan.latest.date, plan.steps[0]
    if first.index and first.instant > now:
        yield f"{day} has no schedule before {first.time[11:16]}"
    for figure, words in (("unserved_mw", "unserved"), ("surplus_mw", "of over-generation")):
        if energy := total(plan.remaining(now), figure) * plan.step_hours:
            yield f"{day} has {plain(energy)} MWh {words} still to come"
    for fallback in fallbacks(site, plan.latest):
        why = fallback.ended or fallback.series[0].origin
        yield f"{day} uses a fallback for series {fallback.names}: {why}"


def _day_summary(seen: Outlook) -> Report:
    if (plan := seen.plan) is None:
        return {"date": seen.day.isoformat(), "revision": None, "due": seen.need is not None}
    return {
        "date": seen.day.isoformat(),
        "revision": plan.latest.number,
        "status": plan.status,
        "from": plan.steps[0].time if plan.steps[0].index else None,
        **{figure: plan.total(figure) for figure in ("cost", "risk", "curtailed_mwh")},
        "unserved_mwh": plan.energy_mwh("unserved_mw"),
        "surplus_mwh": plan.energy_mwh("surplus_mw"),
        "gap": max(part.gap for part in plan.parts),
        "fallbacks": sum(series.degraded for series in plan.latest.series),
        "picked_by": plan.latest.picked_by,
        "held": seen.held,
        "due": seen.need is not None,
        "author": plan.latest.author,
    }


def _look_at_outbox(db: Database, site: Site, now: float, report: Report) -> None:
    refused = [one for one in alerts_between(db, now - _DAY_S, now + 1) if one.event == REFUSED]
    if refused:
        is_fresh = now - instant_of(refused[-1].at) <= WEBHOOK_PATIENCE_S
        more = f" ({len(refused) - 1} more in the last 24 hours)" if refused[1:] else ""
        report["problems" if is_fresh else "notices"].append(refused[-1].text + more)
    if not (site.tables.publish.webhook_url and (oldest := journal.first_pending(db))):
        return
    report["outbox_pending"] = waiting = journal.pending_count(db)
    age_s = now - instant_of(oldest["created_at"])
    if oldest["last_error"] or age_s > SILENT_S:
        report["problems" if age_s > WEBHOOK_PATIENCE_S else "notices"].append(
            f"{counted(waiting, 'webhook message')} not delivered for {duration(age_s)}"
            + (f": {oldest['last_error']}" if oldest["last_error"] else "")
        )
