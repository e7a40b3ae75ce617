"""The shift's own commands: now, log and publish."""

from opsd.cli.options import (
    Config,
    Day,
    site_or_last_good,
    to_date,
)
from opsd.cli.output import screen
from opsd.errors import UsageError


def publish(day: Day = "today", config: Config = None) -> None:
    """Write a day's published files again.

    Use it when another system has consumed or damaged them. Nothing is solved.

    \b
    Example:
      opsd publish --date tomorrow
    """
    from opsd.outputs.publish import publish_day
    from opsd.store.database import open_database
    from opsd.store.revisions import require_plan

    site, _ = site_or_last_good(config)
    date = to_date(day, site.zone)
    if (directory := site.tables.publish.directory) is None:
        raise UsageError(
            f"{site.path} has no [publish] directory; set one, or use `opsd show --csv`"
        )
    publish_day(site, date)
    with open_database(site.database) as db:
        number = require_plan(db, date).latest.number
    screen().line(
        f"Published revision {number} as {date}.csv and {date}.json in {site.locate(directory)}."
    )
