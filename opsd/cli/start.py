"""Getting started: demo, init, check and forecast."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from opsd.cli.options import AsJson, Config, Day, load_site, to_date
from opsd.cli.output import complain, emit_json, guarded_stdout, screen
from opsd.site.examples import DEFAULT_EXAMPLE, config_folder, copy_example, example_names
from opsd.wording import counted


def demo() -> None:
    """Dispatch the published case and print the report.

    It needs no site file, and records nothing.

    \b
    Example:
      opsd demo
    """
    from tempfile import TemporaryDirectory

    from opsd.planning.request import Request
    from opsd.planning.workflow import solve_day
    from opsd.report.run import show_outcome

    site = load_site(config_folder() / "examples" / DEFAULT_EXAMPLE / "opsd.toml")
    request = Request(to_date("tomorrow", site.zone), time.time(), "demo", dry_run=True)
    with TemporaryDirectory() as empty:
        outcome = solve_day(site.rehearsal(Path(empty, "opsd.db")), request)
    out = screen()
    show_outcome(out, outcome)
    out.line(("Next: `opsd init DIR` writes this site for you to edit and solve.", "dim"))


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Made if missing.")] = Path(),
    example: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            autocompletion=lambda: example_names(),
            help="tibet-winter (the published case), island (gensets, a lake and reserve),"
            " windy-coast (curtailment to study) or live (forecast services).",
        ),
    ] = DEFAULT_EXAMPLE,
) -> None:
    """Write an example site file and its data, ready to solve.

    Nothing is overwritten.

    \b
    Example:
      opsd init coast --example windy-coast
    """
    written = copy_example(example, directory)
    out = screen()
    out.line(f"Wrote {', '.join(map(str, written))}.")
    there = "" if directory == Path() else f"cd {shlex.quote(str(directory))} && "
    out.line("Next: ", (f"{there}opsd solve", "bold"))


def check(day: Day = "tomorrow", config: Config = None) -> None:
    """Check the site file, and try every series.

    It shows what was detected in each file or reply. Measured values are tried on the last day
    that is over.

    \b
    Example:
      opsd check --date today
    """
    from opsd.analysis.series_check import check_day, check_keys, check_series
    from opsd.cli.telemetry import check_wiring
    from opsd.planning.forecasts import open_series
    from opsd.planning.publication import published_too_late
    from opsd.report.operations import show_checkup

    site = load_site(config)
    tables, date = site.tables, to_date(day, site.zone)
    out = screen()
    out.line(("ok", "bold green"), f"  {site.path}", hang=4)
    parts = [counted(len(tables.unit), "unit"), counted(len(tables.storage), "storage")]
    parts += [counted(len(tables.reservoir), "reservoir")] if tables.reservoir else []
    ahead = f", {tables.site.look_ahead_hours:g} h of look-ahead"
    out.line(
        f"{tables.site.name}: {', '.join(parts)}, {'a grid tie' if tables.grid else 'an island'};"
        f" {tables.site.step_minutes}-minute steps in {site.zone.key}"
        f"{ahead if tables.site.look_ahead_hours else ''}; {tables.risk.model} risk",
        indent=4,
    )
    resolver = open_series(site, time.time())
    with guarded_stdout():
        trials = check_series(site, date, resolver)
    show_checkup(out, trials)
    check_wiring(out, site)
    forecasts = site.with_dependencies(site.dispatch_series())
    for warning in (*published_too_late(site, date, forecasts), *check_keys(site)):
        out.bullet(warning, "yellow")
    if failures := [trial.error for trial in trials if trial.error and not trial.may_be_late]:
        worst = max(failures, key=lambda error: error.exit_status)
        raise type(worst)(
            f"{len(failures)} of {len(trials)} series failed; the first: {failures[0]}"
        )
    with guarded_stdout():
        warnings = check_day(site, date, resolver)
    for warning in warnings:
        out.bullet(warning, "yellow")


def forecast(
    day: Day = "tomorrow",
    names: Annotated[
        list[str] | None,
        typer.Option("--series", metavar="NAME", help="Only this series; may be repeated."),
    ] = None,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Show a day's series as the solver would get them.

    \b
    Example:
      opsd forecast --date tomorrow --series load
    """
    from opsd.analysis.forecast_view import view_forecasts

    site, now = load_site(config), time.time()
    with guarded_stdout():
        view = view_forecasts(site, to_date(day, site.zone), now, names or [])
    for failure in view.unused_failures:
        complain(failure, "warning")
    if as_json:
        emit_json(view.document())
        return
    from opsd.report.operations import show_forecast

    out = screen()
    out.line((site.tables.site.name, "bold"), f"  forecasts for {view.window.day:%a %Y-%m-%d}")
    show_forecast(out, view.times, view.series, now)
    for note in view.notes:
        out.bullet(note, "yellow")
