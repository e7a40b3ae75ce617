"""What the models' adapters share: inputs that are a series or a number, and their bounds."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from adapters.base import Adapter, Context, Floats, Samples, Window
from adapters.errors import BadDataError


def _name_or_number(given: object) -> object:
    # One message, where the union would give one for each of its members.
    if isinstance(given, str) or type(given) is int:
        return given
    if isinstance(given, float) and math.isfinite(given):
        return given
    raise ValueError("must be a number or the name of a series")


Input = Annotated[str | float, BeforeValidator(_name_or_number)]
"""The name of a series, or a number that holds all day."""


@dataclass(frozen=True)
class Plausible:
    """The range of an input on Earth. A value beyond it is in another unit, or marks an error."""

    least: float
    most: float
    unit: str

    def __str__(self) -> str:
        return f"{self.least:g} to {self.most:g} {self.unit}"


class ModelAdapter(Adapter):
    """An adapter that computes its series from others."""

    plausible: ClassVar[dict[str, Plausible]]
    """Every key that is an `Input`, with its range."""

    @model_validator(mode="after")
    def _numbers_are_plausible(self) -> Self:
        for key, bounds in self.plausible.items():
            given = getattr(self, key)
            if isinstance(given, int | float) and not bounds.least <= given <= bounds.most:
                raise ValueError(f"{key} ({given:g}) is outside {bounds}; check its unit")
        return self

    def inputs(self) -> dict[str, str]:
        """See `Adapter.inputs`."""
        given = {key: getattr(self, key) for key in self.plausible}
        return {key: name for key, name in given.items() if isinstance(name, str)}

    def input_values(self, key: str, window: Window, context: Context) -> Floats:
        """The input that `key` names, one value a step."""
        given, bounds = getattr(self, key), self.plausible[key]
        if not isinstance(given, str):
            return np.full(len(window.edges) - 1, float(given))
        values = context.series(given, window)
        if (wrong := np.flatnonzero((values < bounds.least) | (values > bounds.most))).size:
            raise BadDataError(
                f"{key} = {given!r} is {values[wrong[0]]:g} at"
                f" {window.local(window.edges[wrong[0]]):%Y-%m-%d %H:%M}, outside {bounds};"
                " check that series' unit and scale"
            )
        return values

    def modelled(
        self, power_mw: Floats, window: Window, detected: str, warnings: list[str]
    ) -> Samples:
        """The model's answer, with an origin that names the series behind it."""
        names = ", ".join(dict.fromkeys(self.inputs().values()))
        origin = f"{self.adapter} model" + (f" of {names}" if names else "")
        samples = window.samples(power_mw, origin)
        return replace(samples, detected=(detected,), warnings=tuple(warnings))

    def require_one_of(self, first: str, second: str) -> None:
        """Raise a ValueError unless exactly one of two keys is given."""
        if (getattr(self, first) is None) == (getattr(self, second) is None):
            raise ValueError(f"give exactly one of {first} and {second}")
