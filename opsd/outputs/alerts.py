"""Webhook messages: queued with the change that causes them, delivered in order, at least once."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from adapters import AdapterError, UnavailableError
from opsd.records import Plan, Revision
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.database import open_database, writing
from opsd.wording import printable

if TYPE_CHECKING:
    from sqlite_utils import Database

TIMEOUT_S = 5.0
LONGEST_TEXT = 2000
"""Chat services refuse more, and a message that is refused holds up those behind it."""
_LONGEST_PAUSE_S = 60


def alert(
    db: Database,
    site: Site,
    event: str,
    day: date,
    about: str,
    text: str,
    now: float,
    **details: Any,
) -> None:
    """Queue a message, once for each event, day and `about`."""
    if site.tables.publish.webhook_url:
        name = site.tables.site.name
        document = {
            "event": event,
            "site": name,
            "date": day.isoformat(),
            "text": printable(f"{name}: {text}")[:LONGEST_TEXT],
        }
        journal.enqueue(db, f"{event} {day} {about}", document | details, now)


def announce(db: Database, site: Site, revision: Revision, now: float) -> None:
    """Queue what a new revision has to say."""
    day, number, plan = revision.date, revision.number, Plan([revision])
    figures = {key: getattr(revision, key) for key in ("status", "cost", "risk", "gap", "reason")}
    text = f"{day} has a new schedule, revision {number} ({revision.reason})"
    start = revision.steps[0].time
    alert(
        db, site, "schedule", day, str(number), text, now, revision=number, start=start, **figures
    )
    if revision.shortfalls:
        unserved, surplus = plan.energy_mwh("unserved_mw"), plan.energy_mwh("surplus_mw")
        text = f"{day} has a shortfall. " + "; ".join(revision.warnings[: len(revision.shortfalls)])
        sizes = {"unserved_mwh": unserved, "surplus_mwh": surplus}
        # The same size to one digit is the same news, unless the load was met in between.
        about = f"{unserved:.0e} {surplus:.0e} {journal.last_ok_revision(db, day)}"
        alert(db, site, "shortfall", day, about, text, now, revision=number, **sizes)
    for series in revision.series:
        if series.degraded:
            text = f"series {series.name!r} failed for {day}; the schedule uses {series.origin}"
            details = {"revision": number, "series": series.name, "source": series.source}
            alert(db, site, "fallback", day, series.name, text, now, **details)


def deliver(site: Site, now: float, delivered: Callable[[], None] = lambda: None) -> str | None:
    """Send what is due, oldest first; gives the reason if a message had to stay."""
    reference = site.tables.publish.webhook_url
    while reference and (message := _claim(site, now)):
        document = {"id": message["id"], "at": message["created_at"]}
        error = None
        try:
            _post(site, reference, document | json.loads(message["document"]))
        except AdapterError as failure:
            error = f"the webhook failed: {failure}"
        with open_database(site.database) as db, writing(db):
            journal.note_outcome(db, message["id"], now, error)
        if error:
            return error
        delivered()
    return None


def _post(site: Site, reference: str, document: dict[str, Any]) -> None:
    from adapters.http import is_web_address, post_json
    from adapters.secrets import reveal

    url = reveal(reference, site.path.parent)
    try:
        post_json(url, document, timeout_s=TIMEOUT_S)
    except AdapterError as failure:
        if not is_web_address(url):
            raise
        # Some receivers keep the key in the host's name.
        host = rf"(?<![\w-]){re.escape(urlsplit(url).hostname or '')}(?![\w-])"
        raise UnavailableError(re.sub(host, "the receiver", str(failure))) from None


def _claim(site: Site, now: float) -> dict[str, Any] | None:
    with open_database(site.database) as db:
        if not _is_due(journal.first_pending(db), now):
            return None
        with writing(db):
            message = journal.first_pending(db)
            if message is None or not _is_due(message, now):
                return None
            journal.note_attempt(db, message["id"], now)
            return message


def _is_due(message: dict[str, Any] | None, now: float) -> bool:
    if message is None or not message["attempts"]:
        return message is not None
    # With no error noted, another sender is at it, or was killed at it.
    backed_off = min(2 ** min(message["attempts"], 10), _LONGEST_PAUSE_S)
    pause = backed_off if message["last_error"] else 3 * TIMEOUT_S
    return bool(abs(now - message["last_attempt"]) >= pause)
