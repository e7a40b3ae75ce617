"""A seeded generator of plants and days, of every kind that is hard in its own way."""

import json
import tomllib
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from opsd.records import Outage
from opsd.site.examples import config_folder
from opsd.store.database import open_database
from opsd.store.outages import add_outage
from opsd.timeline import day_window, iso

LINEAR = (
    "plain",
    "reserve",
    "water-short",
    "export-series",
    "outage",
    "island",
    "clock-change",
    "charge-out-of-bounds",
)
MIXED = ("zones", "negative-prices", "sell-above-buy", "must-run-surplus", "shortfall")
KINDS = LINEAR + MIXED


@dataclass
class Sample:
    """A site file's tables, its series by column, and its outages as (name, from, to, MW)."""

    tables: dict[str, Any]
    columns: dict[str, np.ndarray]
    day: date
    outages: list[tuple[str, float, float, float]] = field(default_factory=list)

    def write(self, folder: Path) -> Path:
        """Write the site, ready to solve, and give the site file's path."""
        site = self.tables["site"]
        window = day_window(self.day, ZoneInfo(site["timezone"]), site["step_minutes"])
        rows = zip(window.edges[:-1].tolist(), *self.columns.values(), strict=True)
        lines = [",".join([iso(at), *(f"{v:.3f}" for v in values)]) for at, *values in rows]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "day.csv").write_text("\n".join([",".join(["time", *self.columns]), *lines]))
        series = {n: {"adapter": "file", "path": "day.csv", "column": n} for n in self.columns}
        (folder / "opsd.toml").write_text(as_toml(self.tables | {"series": series}))
        for name, start, end, mw in self.outages:
            span = [window.start + int(3600 * hour) for hour in (start, end)]
            with open_database(folder / "opsd.db", create=True) as db:
                add_outage(db, Outage(0, name, *span, mw), "generator", window.start)
        return folder / "opsd.toml"


def as_toml(tables: dict[str, Any]) -> str:
    """TOML with every table inline, which needs no layout."""

    def value(item: Any) -> str:
        if isinstance(item, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {value(v)}" for k, v in item.items()) + "}"
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(item).replace("NaN", "nan")

    return "".join(f"{key} = {value(item)}\n" for key, item in tables.items())


def generate(kind: str, seed: int, step_minutes: int = 60, copies: int = 1) -> Sample:
    """Seed 0 is the published plant on its reference day; other seeds vary both.

    With `copies`, the plant is that many times as large, each copy a little different.
    """
    random = np.random.default_rng([seed, KINDS.index(kind)])
    example = config_folder() / "examples" / "tibet-winter"
    tables = tomllib.loads((example / "opsd.toml").read_text())
    tables.pop("choice", None)  # the published choice: equal weights, and no bound on the premium
    day = date(2026, 1, 15)
    if kind == "clock-change":
        tables["site"]["timezone"] = "Europe/Berlin"
        day = date(2026, 10, 25) if seed % 2 else date(2026, 3, 29)
    tables["site"]["step_minutes"] = step_minutes
    steps = len(day_window(day, ZoneInfo(tables["site"]["timezone"]), step_minutes).edges) - 1
    hours = np.arange(steps) * step_minutes / 60
    curves = np.loadtxt(example / "day.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)).T
    load, wind, pv = (np.interp(hours, np.arange(24), curve) for curve in curves[:3])
    columns = {"load": load, "wind": wind, "pv": pv, "buy": curves[3][hours.astype(int) % 24]}
    sample = Sample(tables, columns, day)
    if seed:
        _vary(sample, hours, random)
    _harden(sample, kind, hours, random)
    if copies > 1:
        _multiply(sample, copies, random)
    return sample


def _vary(sample: Sample, hours: np.ndarray, random: np.random.Generator) -> None:
    def drift(size: float) -> np.ndarray:
        return 1 + np.interp(hours, np.arange(0, 28, 3), random.normal(0, size, 10))

    tables, columns = sample.tables, sample.columns
    columns["load"] *= random.uniform(0.7, 0.95) * drift(0.04) + random.normal(0, 0.005, len(hours))
    columns["wind"] = np.clip(columns["wind"] * random.uniform(0.5, 1.6) * drift(0.3), 0, None)
    columns["pv"] = np.clip(columns["pv"] * drift(0.2), 0, None)
    columns["buy"] = np.maximum(columns["buy"] * drift(0.15), 130)
    for source in (*tables["unit"], *tables["storage"]):
        source["failure_probability"] = round(random.uniform(0.005, 0.04), 4)
        source["variable_cost_per_mwh"] = round(random.uniform(0, 12), 2)
    tables["grid"]["failure_probability"] = round(random.uniform(0, 0.01), 4)
    if seed_has_thermal := random.random() < 0.5:
        price = round(random.uniform(200, 600))
        tables["unit"].append(
            {"name": "gas", "kind": "thermal", "max_mw": 40, "variable_cost_per_mwh": price}
            | {"ramp_up_mw_per_h": 80, "ramp_down_mw_per_h": 80, "failure_probability": 0.01}
        )
    if seed_has_thermal == (random.random() < 0.7):
        second = {"name": "flow", "max_mwh": 80, "charge_mw": 10, "charge_efficiency": 0.8}
        tables["storage"].append(tables["storage"][0] | second)


def _harden(sample: Sample, kind: str, hours: np.ndarray, random: np.random.Generator) -> None:
    tables, columns = sample.tables, sample.columns
    hydro, geothermal, *_ = units = tables["unit"]
    grid, start = tables["grid"], float(random.integers(9, 14))
    midday = (hours >= start) & (hours < start + 5)
    match kind:
        case "reserve":
            tables["risk"] = {"model": "reserve"}
        case "water-short":
            net_load = (columns["load"] - columns["wind"] - columns["pv"]).mean() * 24
            hydro["daily_energy_mwh"] = round(net_load - 900 - random.uniform(100, 400))
        case "export-series":
            columns["export"] = np.where(midday, -5, random.uniform(0, 40, len(hours)))
            grid["export_mw"] = "export"
        case "outage":
            hydro["max_mw"] = 300
            sample.outages += [("geothermal", start, start + 3.5, 0), ("battery", 2, 6, 5)]
        case "island":
            del tables["grid"]
            hydro["max_mw"] = 280
        case "charge-out-of-bounds":
            level = float(random.choice([0, 2, 58]))
            tables["storage"][0] |= {"initial_mwh": level, "final_mwh": 20, "charge_mw": 4}
        case "zones":
            low = float(random.integers(110, 160))
            hydro["prohibited_zones_mw"] = [[60, 85], [low, low + 30]]
            geothermal["prohibited_zones_mw"] = [[0, 7]]
        case "negative-prices":
            columns["buy"] = np.where(midday, random.uniform(-300, -50), columns["buy"])
            columns["sell"] = np.minimum(columns["buy"] - 20, 100)
            grid |= {"import_mw": 250, "sell_price": "sell"}
        case "sell-above-buy":
            columns["sell"] = np.where(hours < 7, columns["buy"] + 120, 100)
            grid["sell_price"] = "sell"
        case "must-run-surplus":
            hydro["min_mw"] = round(columns["load"].min() + 30 + random.uniform(25, 40))
        case "shortfall":
            peak = columns["load"].argmax()
            most = sum(columns[u["name"]][peak] if "available" in u else u["max_mw"] for u in units)
            most += grid["import_mw"] + sum(s["discharge_mw"] for s in tables["storage"])
            columns["load"] *= random.uniform(1.03, 1.12) * most / columns["load"][peak]


def _multiply(sample: Sample, copies: int, random: np.random.Generator) -> None:
    tables = sample.tables
    for table in ("unit", "storage"):
        tables[table] = [
            source
            | {
                "name": f"{source['name']} {copy + 1}",
                "variable_cost_per_mwh": source.get("variable_cost_per_mwh", 0) + random.random(),
                "failure_probability": source.get("failure_probability", 0)
                * random.uniform(0.7, 1.3),
            }
            for source in tables[table]
            for copy in range(copies)
        ]
    sample.columns["load"] *= copies
    for key in ("import_mw", "export_mw"):
        tables["grid"][key] *= copies
