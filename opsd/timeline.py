"""Days, steps and instants at a site. Instants are epoch seconds; the host's zone is unused."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from adapters import Window
from opsd.errors import UsageError

ONE_DAY = timedelta(days=1)
YEARS = range(1971, 2200)
MAX_SPAN_DAYS = 36_600
NO_END = int(datetime(YEARS.stop, 1, 3, tzinfo=UTC).timestamp())
"""The end of an outage that has none yet. It is later than any time that a user can give."""
_RELATIVE = re.compile(r"\+(?=\d)(?:(\d{1,4})d)?(?:(\d{1,5}(?:\.\d+)?)h)?(?:(\d{1,6})m(?:in)?)?")
_CLOCK = re.compile(r"(\d\d?):(\d\d)([+-]\d\d:\d\d|z)?")
_NAMED_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}


def local_date(instant: float, zone: ZoneInfo) -> date:
    """The date on the site's calendar."""
    return datetime.fromtimestamp(instant, zone).date()


def instant_at(day: date, clock: time, zone: ZoneInfo) -> int:
    """When the site's clock first shows that time, or would have but for a clock change."""
    return int(datetime.combine(day, clock, zone).timestamp())


def iso(instant: float, zone: ZoneInfo | None = None) -> str:
    """ISO 8601 with the offset, in UTC unless a zone is given."""
    return datetime.fromtimestamp(int(instant), zone or UTC).isoformat()


def clock_text(instant: float, zone: ZoneInfo, day: date | None = None) -> str:
    """The site's date and time, but no date on `day`. A repeated hour has its offset."""
    moment = datetime.fromtimestamp(instant, zone)
    repeated = moment.replace(fold=1 - moment.fold).utcoffset() != moment.utcoffset()
    text = moment.isoformat(" ", "minutes")[: None if repeated else 16]
    return text[11:] if moment.date() == day else text


def end_text(instant: float, zone: ZoneInfo, day: date | None) -> str:
    """As `clock_text`, but the end of `day` is 24:00."""
    if day is not None and instant == instant_at(day + ONE_DAY, time(), zone):
        return "24:00"
    return clock_text(instant, zone, day)


def instant_of(iso_time: str) -> int:
    """The reverse of `iso`."""
    return int(datetime.fromisoformat(iso_time).timestamp())


def day_window(day: date, zone: ZoneInfo, step_minutes: int) -> Window:
    """A whole day. One that is not a whole number of steps long gets shorter steps."""
    start, end = instant_at(day, time(), zone), instant_at(day + ONE_DAY, time(), zone)
    fitting = [m for m in (60, 30, 15, 5) if m <= step_minutes and (end - start) % (60 * m) == 0]
    if end <= start or not fitting:
        raise UsageError(f"{day} is no whole day in {zone.key}; choose another date")
    return Window(day, zone, start, end, 60 * fitting[0])


def from_step(window: Window, step: int) -> Window:
    """The rest of a window."""
    return replace(window, start=window.start + step * window.step_s)


def step_under_way(window: Window, now: float) -> int | None:
    """The step that holds an instant, if the window does."""
    return int(now - window.start) // window.step_s if window.start <= now < window.end else None


def days_between(since: date, until: date) -> Iterator[date]:
    """Both ends included."""
    return (since + ONE_DAY * days for days in range((until - since).days + 1))


def parse_date(text: str, zone: ZoneInfo, now: float) -> date:
    """`YYYY-MM-DD`, `today`, `tomorrow` or `yesterday`."""
    word = text.strip().lower()
    if word in _NAMED_DAYS:
        return local_date(now, zone) + ONE_DAY * _NAMED_DAYS[word]
    try:
        day = datetime.strptime(word, "%Y-%m-%d").date()
    except ValueError:
        raise UsageError(
            f"{text!r} is not a date; write YYYY-MM-DD, today, tomorrow or yesterday"
        ) from None
    if day.year not in YEARS:
        raise UsageError(f"{day} is outside the years {YEARS[0]} to {YEARS[-1]}; check the year")
    return day


def check_span(since: date, until: date) -> None:
    """Refuse a span that runs backwards or is past the limit."""
    if since > until:
        raise UsageError(f"--since {since} is after --until {until}; swap them")
    if (until - since).days >= MAX_SPAN_DAYS:
        raise UsageError(f"{since} to {until} is more than {MAX_SPAN_DAYS:,} days; shorten it")


def parse_step(text: str, window: Window, now: float) -> int:
    """The step that `HH:MM`, `HH:MM+01:00` or `now` names."""
    if text.strip().lower() == "now":
        if (step := step_under_way(window, now)) is None:
            raise UsageError(
                f"--from now: {window.day} is not under way; add --date today, or give HH:MM"
            )
        return step
    try:
        wanted = time.fromisoformat(re.sub(r"^(\d:)", r"0\1", text.strip()))
    except ValueError:
        raise UsageError(f"--from {text!r} is not a time; write HH:MM or now") from None
    starts = [window.local(edge) for edge in window.edges[:-1]]
    steps = [
        step
        for step, start in enumerate(starts)
        if start.time() == wanted.replace(tzinfo=None)
        and wanted.utcoffset() in (None, start.utcoffset())
    ]
    if len(steps) > 1:
        ways = " or ".join(starts[step].isoformat(timespec="minutes")[11:] for step in steps)
        raise UsageError(f"--from {text} comes twice on {window.day}; write {ways}")
    if not steps:
        earlier = [start for start in starts if start.time() <= wanted.replace(tzinfo=None)]
        raise UsageError(
            f"--from {text}: no step of {window.day} starts then, with {window.step_s // 60}-minute"
            f" steps in {window.zone.key}; try {(earlier or starts[:1])[-1]:%H:%M}"
        )
    return steps[0]


def parse_instant(text: str, zone: ZoneInfo, now: float) -> int:
    """`now`, a time from now such as `+4h`, today's `HH:MM`, or an ISO time.

    A time with no offset is on the site's clock.
    """
    word = text.strip().lower()
    if word == "now":
        return int(now)
    if relative := _RELATIVE.fullmatch(word):
        days, hours, minutes = (float(part or 0) for part in relative.groups())
        return int(now + 86400 * days + 3600 * hours + 60 * minutes)
    moment = _on_day(text, local_date(now, zone)) if is_clock_time(text) else _from_iso(text, text)
    return _checked(moment, text, zone)


def parse_end(text: str, zone: ZoneInfo, after: float) -> int:
    """As `parse_instant` with `after` for now, but `HH:MM` is its next occurrence."""
    if not is_clock_time(text):
        return parse_instant(text, zone, after)
    moment = _on_day(text, local_date(after, zone))
    latest = max(moment.replace(tzinfo=moment.tzinfo or zone, fold=f).timestamp() for f in (0, 1))
    if latest + 60 <= after:  # the minute under way has not passed
        moment += ONE_DAY
    return _checked(moment, text, zone)


def is_clock_time(text: str) -> bool:
    """Whether a time is written as `HH:MM`, with no date."""
    return _CLOCK.fullmatch(text.strip().lower()) is not None


def _on_day(text: str, day: date) -> datetime:
    clock = re.sub(r"^(\d:)", r"0\1", text.strip().upper())
    if clock.startswith("24:00"):
        day, clock = day + ONE_DAY, f"00{clock[2:]}"
    return _from_iso(f"{day}T{clock}", text)


def _from_iso(written: str, text: str) -> datetime:
    try:
        return datetime.fromisoformat(written.strip())
    except ValueError:
        raise UsageError(
            f"{text!r} is not a time; write it like 2026-01-15T08:00, 08:00, +4h or now"
        ) from None


def _checked(moment: datetime, text: str, zone: ZoneInfo) -> int:
    if moment.year not in YEARS:
        raise UsageError(f"{text} is outside the years {YEARS[0]} to {YEARS[-1]}; check the year")
    if moment.tzinfo is not None:
        return int(moment.timestamp())
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        raise UsageError(f"the clocks skip {text} in {zone.key}; give a time before or after")
    if first.timestamp() < second.timestamp():
        raise UsageError(
            f"{text} comes twice in {zone.key}; write {first.isoformat()} or {second.isoformat()}"
        )
    return int(first.timestamp())
