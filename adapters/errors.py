"""The ways in which a series fails."""


class AdapterError(Exception):
    """A series cannot be had. The message says where, what, and the way out."""


class BadDataError(AdapterError):
    """A file or a setting cannot be understood: someone must change it."""


class UnavailableError(AdapterError):
    """A service failed, or the data is not there yet: a later try may work."""


class MissingTimesError(UnavailableError):
    """The source works, and has no value for some of the times asked for."""


class MissingFileError(BadDataError):
    """A file that a setting names does not exist."""
