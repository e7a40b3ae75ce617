"""Alerts: recorded with the change that causes them, and sent in order, at least once."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlsplit

from adapters import AdapterError, UnavailableError
from opsd.outputs.fallbacks import fallbacks
from opsd.outputs.shortfalls import (
    Shortfall,
    called_off,
    is_news,
    shortfall_document,
    shortfall_text,
    shortfalls_from,
)
from opsd.records import Revision
from opsd.site.model import Site
from opsd.store import journal
from opsd.store.alerts import RecordedAlert, add_alert, last_alert
from opsd.store.database import open_database, writing
from opsd.store.revisions import find_plan, latest_number
from opsd.timeline import iso, local_date
from opsd.wording import listed, one_line, printable

if TYPE_CHECKING:
    from sqlite_utils import Database

TIMEOUT_S = 5.0
LONGEST_TEXT = 2000
"""Chat services refuse more."""
REFUSED = "message_refused"
_PERIODS_TOLD = 3
_LONGEST_PAUSE_S = 60
_BAD_MESSAGE = {400, 413, 415, 422}
"""Statuses that blame the message itself."""
_BUSY = {408, 425, 429, 502, 503, 504}
_REFUSALS = 3
_ATTEMPTS_WHILE_DOWN = 10


class _Failure(NamedTuple):
    text: str
    status: int | None

    @property
    def patience(self) -> int:
        """After so many attempts, a later message is tried, to see if only this one fails."""
        if self.status in _BAD_MESSAGE:
            return 1
        return _ATTEMPTS_WHILE_DOWN if self.status in (None, *_BUSY) else _REFUSALS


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
    """Record an alert and queue its message, once for each event, day and `about`."""
    _raise(db, site, f"{event} {day} {about}", event, day, text, now, details)


def alert_failed_reload(site: Site, text: str, now: float) -> None:
    """`site` is the one that stays in use."""
    with open_database(site.database, create=True) as db, writing(db):
        alert(db, site, "reload_failed", local_date(now, site.zone), f"{now:.3f}", text, now)


def announce(db: Database, site: Site, revision: Revision, now: float) -> None:
    """Tell of a revision that has just been recorded."""
    day, number = revision.date, revision.number
    figures = {key: getattr(revision, key) for key in ("status", "cost", "risk", "gap", "reason")}
    text = f"{day} has a new schedule, revision {number} ({revision.reason})"
    start = revision.steps[0].time
    alert(
        db, site, "schedule", day, str(number), text, now, revision=number, start=start, **figures
    )
    _announce_shortfalls(db, site, revision, now)
    _announce_fallbacks(db, site, revision, now)


def deliver(site: Site, now: float, delivered: Callable[[], None] = lambda: None) -> str | None:
    """Send what is due, oldest first; gives the reason if a message had to stay.

    A message is set aside if it fails just before and just after the receiver takes a later one,
    or if the receiver keeps calling it bad. While the receiver takes none, all wait.
    """
    while site.tables.publish.webhook_url and (message := _claim(site, now)):
        attempts, failure = message["attempts"] + 1, _send(site, message, now)
        if failure and attempts >= failure.patience and _later_one_passes(site, message, now):
            delivered()
            if failure := _send(site, message, now):
                _set_aside(site, message, failure, now)
        elif failure and failure.status in _BAD_MESSAGE and attempts >= _REFUSALS:
            _set_aside(site, message, failure, now)
        elif failure:
            return f"the webhook failed: {failure.text}"
        if not failure:
            delivered()
    return None


def _raise(
    db: Database,
    site: Site,
    key: str,
    event: str,
    day: date,
    text: str,
    now: float,
    details: dict[str, Any],
) -> None:
    text = printable(one_line(text))[:LONGEST_TEXT]
    if event != "schedule":  # the revision is its own record
        about = details.get("revision")
        add_alert(db, key, RecordedAlert(iso(now), day.isoformat(), event, text, about))
    if site.tables.publish.webhook_url:
        name = site.tables.site.name
        document = {
            "event": event,
            "site": name,
            "date": day.isoformat(),
            "text": printable(f"{name}: {text}")[:LONGEST_TEXT],
        }
        journal.enqueue(db, key, document | details, now)


def _announce_shortfalls(db: Database, site: Site, revision: Revision, now: float) -> None:
    day, number = revision.date, revision.number or 0
    if number != latest_number(db, day):
        return  # of a solve in several parts, the last tells of the whole
    last = last_alert(db, day, "shortfall", "shortfall_cleared")
    told_of = last.revision if last and last.event == "shortfall" else None
    since = min(revision.steps[0].instant, now)

    def periods_at(as_of: int | None) -> list[Shortfall]:
        plan = find_plan(db, day, as_of) if as_of else None
        return shortfalls_from([plan], since) if plan else []

    periods, told = periods_at(number), periods_at(told_of)
    gone = called_off(periods, told, now)
    if told and not periods:
        text = f"the shortfall of {day} has cleared: revision {number} meets the load"
        alert(db, site, "shortfall_cleared", day, str(number), text, now, revision=number)
    elif periods and (gone or is_news(periods, told, periods_at(number - 1))):
        orders = listed((shortfall_text(one, now, site.zone) for one in periods), _PERIODS_TOLD)
        causes = revision.warnings[: len(revision.shortfalls)]
        text = f"{day} has a shortfall: {orders}."
        if gone:
            void = listed((shortfall_text(one, now, site.zone) for one in gone), _PERIODS_TOLD)
            text += f" This replaces the earlier word ({void})."
        text = f"{text} {'; '.join(causes)}".rstrip()
        details: dict[str, Any] = {
            "revision": number,
            "unserved_mwh": sum(one.energy_mwh for one in periods if not one.surplus),
            "surplus_mwh": sum(one.energy_mwh for one in periods if one.surplus),
            "periods": [shortfall_document(one, now, site.zone) for one in periods],
        }
        alert(db, site, "shortfall", day, f"revision {number}", text, now, **details)


def _announce_fallbacks(db: Database, site: Site, revision: Revision, now: float) -> None:
    """A file that has ended is one alert, however many series and days it fails."""
    day = revision.date
    for fallback in fallbacks(site, revision):
        series = fallback.series[0]
        if fallback.ended:
            key = f"fallback {fallback.ended}"
            text = f"{fallback.ended}; until it has newer data, a fallback gives {fallback.names}"
        else:
            key = f"fallback {day} {series.name}"
            text = f"series {series.name!r} failed for {day}; the schedule uses {series.origin}"
            text += f". The cause: {fallback.cause}" if fallback.cause else ""
        details = {"revision": revision.number, "series": series.name, "source": series.source}
        _raise(db, site, key, "fallback", day, text, now, details)


def _send(site: Site, message: dict[str, Any], now: float) -> _Failure | None:
    document, failure = {"id": message["id"], "at": message["created_at"]}, None
    try:
        _post(site, document | json.loads(message["document"]))
    except AdapterError as error:
        status = re.search(r" answered (\d{3})\b", str(error))
        failure = _Failure(str(error), int(status[1]) if status else None)
    with open_database(site.database) as db, writing(db):
        reason = f"the webhook failed: {failure.text}" if failure else None
        journal.note_outcome(db, message["id"], now, reason)
    return failure


def _later_one_passes(site: Site, message: dict[str, Any], now: float) -> bool:
    with open_database(site.database) as db:
        others = journal.least_tried(db, message["id"], _REFUSALS)
    for other in others:
        with open_database(site.database) as db, writing(db):
            journal.note_attempt(db, other["id"], now)
        if (failure := _send(site, other, now)) is None:
            return True
        if failure.status not in _BAD_MESSAGE:
            break
    return False


def _set_aside(site: Site, message: dict[str, Any], failure: _Failure, now: float) -> None:
    document = json.loads(message["document"])
    # None of the message's own text, which may be what the receiver refuses.
    text = (
        f"webhook message {message['id']} ({document['event']} for {document['date']}) is set"
        f" aside, since {failure.text}; read it in `opsd log`"
    )
    with open_database(site.database) as db, writing(db):
        journal.set_aside(db, message["id"], now)
        if document["event"] != REFUSED:
            day = date.fromisoformat(document["date"])
            alert(db, site, REFUSED, day, str(message["id"]), text, now, message=message["id"])


def _post(site: Site, document: dict[str, Any]) -> None:
    from adapters.http import is_web_address, post_json
    from adapters.secrets import reveal

    url = reveal(site.tables.publish.webhook_url or "", site.path.parent)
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
    # With no error noted, another process is sending it, or was killed doing so.
    backed_off = min(2 ** min(message["attempts"], 10), _LONGEST_PAUSE_S)
    pause = backed_off if message["last_error"] else 3 * TIMEOUT_S
    return bool(abs(now - message["last_attempt"]) >= pause)
