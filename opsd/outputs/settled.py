"""Settled days as JSON and CSV."""

from collections.abc import Sequence

from opsd.outputs.documents import Document, rows_csv, run_document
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


def settled_csv(columns: Sequence[str], rows: list[Document]) -> str:
    """A review as CSV. Where rows have settled figures, each gets a column `settled_NAME`."""
    settled = [{f"settled_{k}": v for k, v in row.get("settled", {}).items()} for row in rows]
    added = dict.fromkeys(key for own in settled for key in own)
    flat = [added | row | own for row, own in zip(rows, settled, strict=True)]
    return rows_csv([*columns, *added], flat)
