"""A schedule as JSON and as CSV. Other people's programs read these: add, and rename nothing."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from opsd.records import COST_PARTS, CURTAILMENT, Plan
from opsd.wording import printable

Document = dict[str, Any]


def run_document(plan: Plan, front_schedules: Sequence[Document] | None = None) -> Document:
    """What `solve --json` prints. The front and its proof belong to a single revision."""
    latest, whole = plan.latest, len(plan.parts) == 1
    by_source = {source.name: plan.of_source(source.name) for source in plan.sources}
    storages = [source for source in plan.sources if source.kind == "storage"]
    units = [source for source in plan.sources if source.kind not in ("storage", "grid")]
    front: list[Document] = [point._asdict() for point in latest.front]
    for point, schedule in zip(front, front_schedules or (), strict=False):
        point["schedule"] = schedule
    return {
        "date": latest.date.isoformat(),
        "revision": latest.number,
        "status": plan.status,
        "method": latest.method,
        "seed": latest.seed,
        "seconds": latest.seconds,
        "step_minutes": latest.step_minutes,
        "times": [step.time for step in plan.steps],
        "inputs": {
            **{name: plan.column(name) for name in ("load_mw", "buy_price", "sell_price")},
            "available_mw": {
                name: [s.available_mw for s in own] for name, own in by_source.items()
            },
            "intake_mw": {
                name: [step.intake_mw or 0.0 for step in by_source[name]]
                for name in (*(storage.name for storage in storages), "grid")
            },
            "initial_mw": {unit.name: unit.initial_mw for unit in units},
            "initial_mwh": {storage.name: storage.initial_mwh for storage in storages},
            "energy_budget_mwh": {
                unit.name: unit.energy_budget_mwh
                for unit in units
                if unit.energy_budget_mwh is not None
            },
        },
        "schedule": {
            "power_mw": {name: [s.power_mw for s in own] for name, own in by_source.items()},
            "soc_mwh": {s.name: [step.soc_mwh for step in by_source[s.name]] for s in storages},
            "unserved_mw": plan.column("unserved_mw"),
            "surplus_mw": plan.column("surplus_mw"),
        },
        "cost": latest.cost if whole else plan.total("cost"),
        "risk": latest.risk if whole else plan.total("risk"),
        "cost_bound": latest.cost_bound if whole else None,
        "gap": latest.gap if whole else None,
        "curtailment": {name: plan.total(name) for name in CURTAILMENT},
        "front": front if whole else None,
        "chosen": latest.chosen if whole else None,
        "picked_by": latest.picked_by,
        "warnings": plan.warnings,
        "cost_parts": {part: plan.total(f"cost_{part}") for part in COST_PARTS},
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
    for name in [f"{s.name}_mw" for s in plan.sources] + [f"{s}_soc_mwh" for s in storages]:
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
    ]
    return as_csv([*fixed[:3], *named, *fixed[3:]], zip(*columns, strict=True))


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
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    if isinstance(value, float):
        # Never 1e-05, which simple readers take for text.
        return f"{round(value, 9) + 0.0:.9f}".rstrip("0").removesuffix(".")
    return value
