"""The ways in which a dispatch can fail."""


class SolverError(Exception):
    """No schedule could be given. The message says why, and the way out."""


class RequestError(SolverError):
    """What was asked for cannot exist, or lies past a stated limit."""


class InvalidScheduleError(SolverError):
    """A schedule exceeds a limit, first in `step` (counted from 0)."""

    def __init__(self, limit: str, step: int, excess: float) -> None:
        super().__init__(limit, step, excess)
        self.limit, self.step, self.excess = limit, step, excess

    def __str__(self) -> str:
        return f"the schedule breaks the {self.limit} by {self.excess:.4g} in step {self.step + 1}"
