"""Getting started: demo, init, check and forecast."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from opsd.cli.options import AsJson, Config, Day, load_site, to_date
from opsd.cli.output import complain, emit_json, guarded_stdout, screen
from opsd.errors import UsageError
from opsd.site.examples import DEFAULT_EXAMPLE, config_folder, copy_example, example_names
from opsd.wording import counted, suggestion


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
    from adapters import AdapterError
    from opsd.analysis.series_check import unused_series
    from opsd.planning.forecasts import open_series, series_errors
    from opsd.planning.look_ahead import read_ahead, stand_in_warnings
    from opsd.timeline import iso

    site, now = load_site(config), time.time()
    for name in names or ():
        if name not in site.series:
            raise UsageError(f"{site.path} has no [series.{name}]; {suggestion(name, site.series)}")
    window, resolver = site.window(to_date(day, site.zone)), open_series(site, now)
    with guarded_stdout(), series_errors():
        series = {name: resolver.resolve(name, window) for name in names or site.dispatch_series()}
        for name in () if names else unused_series(site):
            try:
                series[name] = resolver.resolve(name, window)
            except AdapterError as error:
                complain(f"{error} (no solve needs this series)", "warning")
        steps = site.look_ahead_steps(window.step_s)
        solved_on = [name for name in site.dispatch_series() if steps and name in series]
        ahead = {name: read_ahead(resolver, name, window, steps, {}) for name in solved_on}
    stand_ins = list(stand_in_warnings(ahead, window))
    times = [iso(instant, site.zone) for instant in window.edges[:-1]]
    if as_json:
        keys = ("source", "warnings", "origin", "as_of", "degraded")
        found = {
            name: {"values": one.values.tolist()} | {key: getattr(one, key) for key in keys}
            for name, one in series.items()
        }
        later = {
            "times": [iso(window.end + t * window.step_s, site.zone) for t in range(steps)],
            "series": {name: {"values": one.values} for name, one in ahead.items()},
            "warnings": [*(text for one in ahead.values() for text in one.warnings), *stand_ins],
        }
        emit_json({"times": times, "series": found} | ({"look_ahead": later} if steps else {}))
        return
    from opsd.report.operations import show_forecast

    out = screen()
    out.line((site.tables.site.name, "bold"), f"  forecasts for {window.day:%a %Y-%m-%d}")
    show_forecast(out, times, series, now)
    for warning in stand_ins:
        out.bullet(warning, "yellow")
