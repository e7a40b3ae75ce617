"""Several series added up, such as a spot price and a network tariff."""

import numpy as np
from pydantic import Field

from adapters.base import Adapter, Context, Samples, Window


class SumAdapter(Adapter):
    """The sum of the series in `of`, each after its own scale, offset and fallback."""

    of: list[str] = Field(min_length=1)

    def inputs(self) -> dict[str, str]:
        """See `Adapter.inputs`."""
        return {f"of[{place}]": name for place, name in enumerate(self.of, 1)}

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        total = np.sum([context.series(name, window) for name in self.of], axis=0)
        return window.samples(total, " + ".join(self.of))
