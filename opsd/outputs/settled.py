"""A settled day as JSON."""

from opsd.outputs.documents import Document, run_document
from opsd.store.settled import Settled


def settled_document(settled: Settled) -> Document:
    """What `show --json` prints under `settled`."""
    whole = run_document(settled.day)
    imbalance = sum(step.figures.get("cost_imbalance", 0.0) for step in settled.outcome.steps)
    return {
        **{key: whole[key] for key in ("inputs", "schedule", "warnings")},
        **settled.figures,
        "total": settled.total,
        "cost_parts": whole["cost_parts"] | {"imbalance": imbalance},
        "foresight": settled.foresight,
    }
