"""The command line. Each command imports what it needs when it runs, to start quickly."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from opsd import __version__
from opsd.cli import changes, dispatch, operate, outage, review, shift, start, study, telemetry
from opsd.cli.options import keep_last_good_site
from opsd.cli.output import complain
from opsd.errors import OpsdError, UsageError

app = typer.Typer(
    name="opsd",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 1 failed; 2 wrong usage, site file or data file; 3 a schedule"
    " with a shortfall, recorded all the same.",
)
COMMANDS: list[Callable[..., None]] = [
    start.demo,
    start.init,
    start.check,
    start.forecast,
    dispatch.solve,
    shift.now,
    telemetry.readings,
    dispatch.show,
    changes.diff,
    dispatch.activate,
    shift.log,
    shift.publish,
    review.history,
    review.curtailment,
    review.actuals,
    review.accuracy,
    study.replay,
    study.backtest,
    study.compare,
    operate.run,
    operate.status,
    operate.systemd_unit,
    operate.backup,
]
_LONG_RUNNING = ("run", "now", "backtest", "compare", "actuals")
for _command in COMMANDS:
    app.command()(_command)
app.add_typer(outage.commands, name="outage")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"opsd {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
    config: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Day-ahead dispatch for hydro, geothermal, wind, PV, batteries and a grid tie.

    \b
    Example:
      opsd init plant && cd plant && opsd solve
    """
    if config is not None:
        raise UsageError(f"--config goes last: opsd {context.invoked_subcommand} --config {config}")
    context.call_on_close(keep_last_good_site)
    if context.invoked_subcommand not in _LONG_RUNNING:
        # Imports make many objects and no garbage. Collecting takes a sixth of a solve.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)


def main() -> None:
    """Run a command. Whatever goes wrong ends in one message, unless $OPSD_DEBUG is set."""
    # The arrays are small, and starting BLAS's threads takes longer than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="opsd")
    except Exception as error:
        if os.environ.get("OPSD_DEBUG"):
            raise
        if isinstance(error, OpsdError):
            complain(str(error))
            sys.exit(error.exit_status)
        if isinstance(error, OSError):
            complain(f"{error}; check the path, its permissions and the disk")
        else:
            complain(f"a fault in opsd ({error!r}); run again with OPSD_DEBUG=1, and report it")
        sys.exit(1)
