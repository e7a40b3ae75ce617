"""What changed between two revisions: diff."""

from typing import Annotated

import typer

from opsd.cli.options import AsJson, Config, Day, Full, OtherDatabase, find_archive, to_date
from opsd.cli.output import emit_json, screen
from opsd.errors import UsageError


def diff(
    old: Annotated[
        int | None, typer.Argument(metavar="A", help="The one before B, if not given.")
    ] = None,
    new: Annotated[
        int | None, typer.Argument(metavar="B", help="The latest, if not given.")
    ] = None,
    day: Day = "today",
    as_json: AsJson = False,
    database: OtherDatabase = None,
    config: Config = None,
    full: Full = False,
) -> None:
    """Show what changed from revision A to B, and why.

    \b
    Example:
      opsd diff --date tomorrow 1 2
    """
    from opsd.analysis.causes import cause_of_change
    from opsd.outputs.changes import changes
    from opsd.report.changes import show_changes, summary
    from opsd.store.database import open_database, reading
    from opsd.store.revisions import require_plan

    archive = find_archive(config, database)
    date = to_date(day, archive.zone)
    with open_database(archive.path) as db, reading(db):
        after = require_plan(db, date, new)
        if old is None and after.latest.number == 1:
            raise UsageError(f"{date} has only revision 1, so nothing to compare; see `opsd show`")
        before = require_plan(db, date, (after.latest.number or 0) - 1 if old is None else old)
        cause = cause_of_change(db, before, after)
    found, latest = changes(before, after), after.latest
    if as_json:
        emit_json(found | {"cause": cause, "summary": summary(found, latest.currency)})
        return
    out = screen()
    out.line(("Cause: ", "bold"), (cause, "bold"), hang=2)
    out.line(("Result: ", "bold"), summary(found, latest.currency), hang=2)
    why = f"{latest.reason}: {latest.note}" if latest.note else latest.reason
    made = f"{latest.site_name}  {date}  revision {latest.number} by {latest.author} ({why})"
    out.line((made, "dim"), hang=2)
    show_changes(out, found, latest.currency, full=full)
