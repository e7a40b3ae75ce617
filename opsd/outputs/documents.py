"""A schedule as JSON and as CSV. Other people's programs read these: add, and rename nothing."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from opsd.outputs.spans import span_document
from opsd.records import Plan
from opsd.wording import printable

Document = dict[str, Any]


def run_document(plan: Plan, front_schedules: Sequence[Document] | None = None) -> Document:
    """What `solve --json` prints. The front and its proof belong to a single revision."""
    latest, whole = plan.latest, len(plan.parts) == 1
    front: list[Document] = [point._asdict() for point in latest.front]
    for point, schedule in zip(front, front_schedules or (), strict=False):
        point["schedule"] = schedule
    day = span_document(plan)
    if whole:
        day |= {"cost": latest.cost, "risk": latest.risk}
    return {
        "date": latest.date.isoformat(),
        "revision": latest.number,
        "status": plan.status,
        "method": latest.method,
        "seed": latest.seed,
        "seconds": latest.seconds,
        "step_minutes": latest.step_minutes,
        **day,
        "cost_bound": latest.cost_bound if whole else None,
        "gap": latest.gap if whole else None,
        "front": front if whole else None,
        "chosen": latest.chosen if whole else None,
        "picked_by": latest.picked_by,
        "warnings": plan.warnings,
        "risk_price": latest.risk_price,
        "kept_risk_price": latest.kept_risk_price,
        "corrections": latest.corrections,
        "horizon": _horizon(plan) if latest.look_ahead else None,
        "settled": None,
        "series": {
            series.name: {key: value for key, value in series._asdict().items() if key != "name"}
            for series in latest.series
        },
        "generations": latest.generations,
        "site": latest.site_name,
        "currency": latest.currency,
        **{
            key: getattr(latest, key)
            for key in ("reason", "note", "author", "created_at", "version")
        },
    }


def _horizon(plan: Plan) -> Document:
    """The day, and the steps that its latest revision solved after it."""
    latest = plan.latest
    document = span_document(Plan([*plan.parts[:-1], replace(latest, steps=latest.horizon)]))
    document["inputs"]["look_ahead_steps"] = len(latest.look_ahead)
    document["inputs"]["look_ahead_budget_mwh"] = {
        source.name: source.look_ahead_budget_mwh
        for source in latest.sources
        if source.look_ahead_budget_mwh is not None
    }
    return document


def day_document(plan: Plan) -> Document:
    """What `show --json` prints, and what is published."""
    segments = [{"revision": part.number, "from": part.steps[0].time} for part in plan.parts]
    return run_document(plan) | {"segments": segments}


def as_json(document: object) -> str:
    """One line of ASCII, which no terminal or locale can mangle."""
    return json.dumps(document, allow_nan=False) + "\n"


def day_csv(plan: Plan) -> str:
    """A row a step."""
    storages = [source.name for source in plan.sources if source.kind == "storage"]
    fixed = ["time", "revision", "load_mw", "unserved_mw", "surplus_mw"]
    named: list[str] = []
    headers = [f"{s.name}_mw" for s in plan.sources] + [f"{s}_soc_mwh" for s in storages]
    for name in headers + [f"{reservoir.name}_level_mwh" for reservoir in plan.reservoirs]:
        while name in fixed or name in named:  # a unit may be called "load"
            name = f"source_{name}"
        named.append(name)
    columns = [
        [step.time for step in plan.steps],
        [part.number for part in plan.parts for _ in plan.steps_of(part)],
        plan.column("load_mw"),
        *([step.power_mw for step in plan.of_source(source.name)] for source in plan.sources),
        *([step.soc_mwh for step in plan.of_source(name)] for name in storages),
        plan.column("unserved_mw"),
        plan.column("surplus_mw"),
        *([own and own.level_mwh for own in plan.of_reservoir(r.name)] for r in plan.reservoirs),
    ]
    header = [*fixed[:3], *named[: len(headers)], *fixed[3:], *named[len(headers) :]]
    return as_csv(header, zip(*columns, strict=True))


def rows_csv(header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """Rows that are dictionaries."""
    return as_csv(header, ([row[name] for name in header] for row in rows))


def as_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text stays text, in a spreadsheet and on a terminal."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    return out.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
    if isinstance(value, float):
        # Never 1e-05, which simple readers take for text.
        return f"{round(value, 9) + 0.0:.9f}".rstrip("0").removesuffix(".")
    return value
