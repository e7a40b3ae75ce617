"""Whether the site is looked after: for `opsd status` and for Prometheus."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any

from opsd.daemon.due import Outlook, day_ahead_due, outlook
from opsd.daemon.lock import running_daemon
from opsd.errors import OpsdError
from opsd.publish import replace_file
from opsd.records import total
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.database import open_database, reading
from opsd.timeline import ONE_DAY, iso, local_date
from opsd.wording import counted, duration

if TYPE_CHECKING:
    from sqlite_utils import Database

_SILENT_S = 60
_WEBHOOK_PATIENCE_S = 3600


def health(site: Site, now: float) -> dict[str, Any]:
    """The document of `opsd status --json`. Problems make it unhealthy; notices do not."""
    daemon = running_daemon(site.database)
    report: dict[str, Any] = {
        "healthy": False,
        "running": daemon is not None,
        "problems": [],
        "notices": [],
        "site": site.tables.site.name,
        "now": iso(now, site.zone),
        "daemon": None,
        "days": [],
        "next_day_ahead": None,
        "last_run": None,
        "failures": [],
        "outbox_pending": 0,
    }
    if daemon is None:
        report["problems"].append("the daemon is not running; start it: systemctl start opsd")
    elif daemon:
        since = iso(daemon["started"], site.zone)
        report["daemon"] = {"pid": daemon["pid"], "since": since, "activity": daemon["activity"]}
        report["problems"] += daemon["trouble"]
        if now - daemon["seen"] > _SILENT_S:
            silent = duration(now - daemon["seen"])
            report["problems"].append(f"the daemon has been silent for {silent}; restart it")
    try:
        with open_database(site.database) as db, reading(db):
            _look_at_days(db, site, now, report)
            _look_at_outputs(db, site, now, report)
    except OpsdError as error:
        report["problems"].append(str(error))
    return report | {
        "healthy": not report["problems"],
        "problems": [*dict.fromkeys(report["problems"])],
    }


def write_metrics(site: Site, now: float) -> None:
    """The text file for node_exporter, if the site has one."""
    if (path := site.tables.publish.metrics_file) is None:
        return
    report = health(site, now)
    days = list(zip(("today", "tomorrow"), report["days"], strict=False))
    lines = []
    for name, text, samples in (
        ("healthy", "1 if opsd status finds no problem.", [("", report["healthy"])]),
        ("daemon_running", "1 if the daemon ran when this was written.", [("", report["running"])]),
        ("updated_timestamp_seconds", "When this file was written.", [("", int(now))]),
        ("failures", "Runs whose last attempt failed.", [("", len(report["failures"]))]),
        ("outbox_pending", "Webhook messages that wait.", [("", report["outbox_pending"])]),
        (
            "schedule_revision",
            "The revision in force; 0 if none.",
            [(d, v["revision"] or 0) for d, v in days],
        ),
        *(
            (f"schedule_{key}", text, [(label, day[key]) for label, day in days if day["revision"]])
            for key, text in (
                ("cost", "The day's cost."),
                ("risk", "The day's risk."),
                ("gap", "The worst proven gap of the revisions in force."),
                ("curtailed_mwh", "Planned curtailment."),
                ("unserved_mwh", "Planned unserved load."),
                ("fallbacks", "Series that came from a fallback or the cache."),
            )
        ),
    ):
        lines += [f"# HELP opsd_{name} {text}", f"# TYPE opsd_{name} gauge"]
        for label, value in samples:
            labels = f'{{day="{label}"}}' if label else ""
            lines.append(f"opsd_{name}{labels} {value + 0}")
    replace_file(site.locate(path), "\n".join(lines) + "\n")


def _look_at_days(db: Database, site: Site, now: float, report: dict[str, Any]) -> None:
    today = local_date(now, site.zone)
    outlooks = [outlook(db, site, day, now) for day in (today, today + ONE_DAY)]
    for seen in outlooks:
        report["days"].append(_day_summary(seen))
        if seen.need:
            why = "an operator chose it, so the daemon leaves it; " if seen.held else ""
            way_out = (
                f"; {why}run `opsd solve --date {seen.day}`" if why or not report["running"] else ""
            )
            report["problems"].append(seen.need.text + way_out)
        if seen.plan is None:
            continue
        for figure, words in (("unserved_mw", "unserved"), ("surplus_mw", "of surplus")):
            if energy := total(seen.plan.remaining(now), figure) * seen.plan.step_hours:
                report["notices"].append(f"{seen.day} has {energy:.4g} MWh {words} still to come")
        report["notices"] += [
            f"{seen.day} uses a stand-in for series {series.name!r}: {series.origin}"
            for series in seen.plan.latest.series
            if series.degraded
        ]
    planned = today + ONE_DAY * (outlooks[1].plan is not None)
    report["next_day_ahead"] = iso(day_ahead_due(site, planned), site.zone)
    report["last_run"] = journal.last_run(db)
    report["failures"] = [
        failure
        for failure in journal.standing_failures(db, today - ONE_DAY)
        if _still_matters(failure, outlooks)
    ]


def _still_matters(failure: dict[str, Any], outlooks: list[Outlook]) -> bool:
    seen = next((one for one in outlooks if one.day.isoformat() == failure["date"]), None)
    if failure["reason"] == "actuals" or seen is None:
        return bool(failure["reason"] == "actuals")
    replaced = seen.plan is not None and seen.plan.latest.created_at >= failure["at"]
    if failure["reason"] in ("held", "recovered", "intraday"):
        return seen.need is None and not replaced  # only the daemon can see these needs
    return seen.need is not None and failure["reason"] == seen.need.reason


def _day_summary(seen: Outlook) -> dict[str, Any]:
    if (plan := seen.plan) is None:
        return {"date": seen.day.isoformat(), "revision": None, "due": seen.need is not None}
    return {
        "date": seen.day.isoformat(),
        "revision": plan.latest.number,
        "status": plan.status,
        **{figure: plan.total(figure) for figure in ("cost", "risk", "curtailed_mwh")},
        "unserved_mwh": plan.energy_mwh("unserved_mw"),
        "gap": max(part.gap for part in plan.parts),
        "fallbacks": sum(series.degraded for series in plan.latest.series),
        "picked_by": plan.latest.picked_by,
        "author": plan.latest.author,
    }


def _look_at_outputs(db: Database, site: Site, now: float, report: dict[str, Any]) -> None:
    publish = site.tables.publish
    if publish.directory is not None:
        report["problems"] += [
            f"the schedule of {day} is not published in {site.locate(publish.directory)}"
            for day, current in journal.publication_states(db, local_date(now, site.zone))
            if not current
        ]
    if publish.webhook_url and (oldest := journal.first_pending(db)):
        report["outbox_pending"] = waiting = journal.pending_count(db)
        age_s = now - datetime.fromisoformat(oldest["created_at"]).timestamp()
        report["problems" if age_s > _WEBHOOK_PATIENCE_S else "notices"].append(
            f"{counted(waiting, 'webhook message')} not delivered for {duration(age_s)}"
            + (f": {oldest['last_error']}" if oldest["last_error"] else "")
        )
