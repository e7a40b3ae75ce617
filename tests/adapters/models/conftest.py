import numpy as np
import pytest

from adapters import Adapter
from tests.adapters.support import resolver, window


class Listed(Adapter):
    """A series that repeats its values, one a step."""

    values: list[float]

    def read(self, window, context):
        return window.samples(np.resize(self.values, len(window.edges) - 1), "a list")


@pytest.fixture
def model(tmp_path):
    """Resolves a model's table. A tuple in place of an input becomes a series of its own."""

    def model(table, span=None, **keys):
        table = {key: value for key, value in (table | keys).items() if value is not None}
        series = {key: list(value) for key, value in table.items() if isinstance(value, tuple)}
        run = resolver(tmp_path, model=table | {key: f"my {key}" for key in series})
        assert run.adapters["model"].inputs() == {key: f"my {key}" for key in series}
        for key, values in series.items():
            run.adapters[f"my {key}"] = Listed(adapter="listed", values=values)
        return run.resolve("model", span or window())

    return model
