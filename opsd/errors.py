"""The application's errors. Each carries one message for the operator, and an exit status."""


class OpsdError(Exception):
    """A forecast, the solver or an output failed."""

    exit_status = 1


class UsageError(OpsdError):
    """The command line, the site file or a data file is wrong."""

    exit_status = 2


class StoreError(OpsdError):
    """The database cannot be read or written."""
