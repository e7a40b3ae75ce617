"""The site's health as a text file for Prometheus's node_exporter. No label holds a user's text."""

from collections.abc import Iterator
from typing import Any

from opsd.daemon.health import health
from opsd.errors import OpsdError
from opsd.outputs.publish import replace_file
from opsd.site.model import Site

_DAY_FIGURES = {
    "cost": "The day's cost.",
    "risk": "The day's risk.",
    "gap": "The worst proven gap of the revisions in force.",
    "curtailed_mwh": "Planned curtailment.",
    "unserved_mwh": "Planned unserved load.",
    "surplus_mwh": "Planned output that has nowhere to go.",
    "fallbacks": "Series that came from a fallback or the cache.",
}


def write_metrics(site: Site, now: float, report: dict[str, Any] | None = None) -> None:
    """Replace the file, if the site has one. `report` is from `health`."""
    if (name := site.tables.publish.metrics_file) is None:
        return
    path, text = site.locate(name), "".join(_gauges(report or health(site, now), now))
    try:
        replace_file(path, text)
    except OSError as error:
        raise OpsdError(
            f"cannot write the metrics to {path}: {error.strerror}; check the folder, its"
            " permissions and the disk"
        ) from None


def _gauges(report: dict[str, Any], now: float) -> Iterator[str]:
    for name, text, value in (
        ("healthy", "1 if opsd status finds no problem.", report["healthy"]),
        ("daemon_running", "1 if the daemon ran when this was written.", report["running"]),
        ("updated_timestamp_seconds", "When this file was written.", int(now)),
        ("failures", "Runs whose last attempt failed.", len(report["failures"])),
        ("outbox_pending", "Webhook messages that wait.", report["outbox_pending"]),
    ):
        yield _gauge(name, text, {"": int(value or 0)})
    days = dict(zip(('{day="today"}', '{day="tomorrow"}'), report["days"], strict=False))
    revisions = {labels: day["revision"] or 0 for labels, day in days.items()}
    yield _gauge("schedule_revision", "The revision in force; 0 if none.", revisions)
    for key, text in _DAY_FIGURES.items():
        planned = {labels: day[key] for labels, day in days.items() if day["revision"]}
        yield _gauge(f"schedule_{key}", text, planned)


def _gauge(name: str, text: str, by_labels: dict[str, float]) -> str:
    samples = "".join(f"opsd_{name}{labels} {value}\n" for labels, value in by_labels.items())
    return f"# HELP opsd_{name} {text}\n# TYPE opsd_{name} gauge\n{samples}"
