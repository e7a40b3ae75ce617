"""Plants and days in a line or two, and seeded awkward ones."""

import time
from dataclasses import replace

import numpy as np

from solver.dispatch import dispatch
from solver.plant import Day, ErrorLevel, Grid, Plant, Reservoir, Security, Storage, Unit, Water
from solver.settings import Choice, Settings


def battery(**keys):
    """Lossless, 1 MWh and 1 MW, with no end target, unless the keys say otherwise."""
    sizes = {"max_mwh": 1, "final_mwh": 0, "charge_mw": 1, "discharge_mw": 1}
    efficiencies = {"charge_efficiency": 1, "discharge_efficiency": 1}
    return Storage(**{"name": "battery", **sizes, **efficiencies} | keys)


def engine(name, price=100, **keys):
    """A committable unit of 3 to 8 MW, unless the keys say otherwise."""
    sizes = {"min_mw": 3, "max_mw": 8, "variable_cost_per_mwh": price}
    return Unit(name, "thermal", committable=True, **sizes | keys)


def day_of(plant, load, *, buy=100, sell=50, tie=5, minutes=60, available=None, **state):
    """`state` may hold `initial_mw`, `initial_mwh` and `budget`. Numbers serve every step."""

    def row(values):
        return np.broadcast_to(np.array(values, float), len(load)).tolist()

    feed = {unit.name: unit.max_mw for unit in plant.units} | {"grid": tie}
    feed |= {storage.name: storage.discharge_mw for storage in plant.storages} | (available or {})
    draw = {storage.name: storage.charge_mw for storage in plant.storages} | {"grid": tie}
    return Day(
        minutes,
        row(load),
        row(buy),
        row(sell),
        {name: row(values) for name, values in feed.items()},
        {name: row(values) for name, values in draw.items()},
        state.get("initial_mw", {}),
        {storage.name: 0.0 for storage in plant.storages} | state.get("initial_mwh", {}),
        state.get("budget", {}),
    )


def solved(plant, day, choice=None, clock=time.monotonic, **settings):
    return dispatch(plant, day, Settings(**settings), choice or Choice(), clock)


def cheapest(plant, day, **settings):
    return solved(plant, day, Choice(pick="cheapest"), **settings)


def awkward(seed, steps=None):
    """A small random plant and day, in which any limit may contradict any other."""
    random = np.random.default_rng(seed)
    steps, minutes = steps or int(random.integers(1, 9)), int(random.choice([15, 60]))

    def maybe(chance, value, otherwise=None):
        return value if random.random() < chance else otherwise

    def between(low, high, count=None):
        return np.round(random.uniform(low, high, count), 2)

    units, available, outputs, budgets = [], {}, {}, {}
    for number in range(random.integers(0, 5)):
        name, most = f"u{number}", float(between(5, 40))
        kind = str(random.choice(["hydro", "wind", "pv", "geothermal", "thermal"]))
        least = maybe(0.3, float(between(0, most / 3)), 0.0)
        edge = float(between(least, 0.7 * most))
        zones = maybe(0.3, [[edge, edge + float(between(0.5, most / 4))]], [])
        slowest = 60 / minutes * (most / 4 + 0.01 if zones else 1)
        units.append(
            Unit(
                name,
                kind,
                most,
                least,
                *(maybe(0.5, slowest + float(between(0, most))) for _ in range(2)),
                prohibited_zones_mw=zones,
                fixed_cost_per_kw_year=maybe(0.5, 20.0, 0.0),
                variable_cost_per_mwh=float(between(0, 90)),
                curtailment_cost_per_mwh=maybe(0.2, 15.0, 0.0),
                failure_probability=maybe(0.8, float(between(0.01, 0.1)), 0.0),
                risk_weight=0.3,
            )
        )
        available[name] = maybe(0.6, between(-2, 1.2 * most, steps), most)
        outputs[name] = maybe(0.5, float(between(0, 1.1 * most)))
        budgets |= maybe(0.3, {name: float(between(0, most * steps * minutes / 60))}, {})
    storages = [
        battery(
            name=f"s{number}",
            min_mwh=2.0,
            max_mwh=20.0,
            final_mwh=float(between(0, 20)),
            charge_mw=float(between(1, 10)),
            discharge_mw=float(between(1, 10)),
            charge_efficiency=float(between(0.7, 1)),
            discharge_efficiency=float(between(0.7, 1)),
            failure_probability=0.02,
            risk_weight=0.1,
        )
        for number in range(random.integers(0, 3))
    ]
    model = str(random.choice(["exposure", "reserve"]))
    plant = Plant(tuple(units), tuple(storages), Grid(0.0, maybe(0.5, 0.01, 0.0)), model)
    buy = between(maybe(0.3, -60, 20), 150, steps)
    return plant, day_of(
        plant,
        between(0, 12 * len(units) + 8, steps),
        buy=buy,
        sell=buy - between(maybe(0.2, -20, 0), 40, steps),
        tie=maybe(0.8, float(between(2, 30)), 0.0),
        minutes=minutes,
        available=available,
        initial_mw=outputs,
        initial_mwh={storage.name: float(between(0, 22)) for storage in storages},
        budget=budgets,
    )


def island(seed, steps=None, minutes=None):
    """A small random plant with units that start and stop, and any rule that goes with them."""
    random = np.random.default_rng([seed, 1])
    steps, minutes = steps or int(random.integers(3, 9)), minutes or int(random.choice([30, 60]))

    def maybe(chance, value, otherwise=None):
        return value if random.random() < chance else otherwise

    def between(low, high, count=None):
        return np.round(random.uniform(low, high, count), 1).tolist()

    engines = []
    for number in range(random.integers(2, 5)):
        most, start = between(5, 12), between(0, 300)
        least = between(1, most / 2)
        curve = [[least, 60 * least], [0.8 * most, 44 * most], [most, 62 * most]]
        fresh = engine(
            f"engine {number}",
            between(60, 180),
            min_mw=least,
            max_mw=most,
            ramp_up_mw_per_h=maybe(0.4, between(2, 10)),
            ramp_down_mw_per_h=maybe(0.4, between(2, 10)),
            min_up_h=int(random.integers(0, 4)),
            min_down_h=int(random.integers(0, 4)),
            start_cost=start,
            running_cost_per_h=maybe(0.6, between(0, 150), 0),
            fuel_curve=maybe(0.3, curve, ()),
            quick_start=random.random() < 0.3,
            failure_probability=between(1, 4) / 100,
            risk_weight=0.5,
            **maybe(0.3, {"cold_start_cost": 2 * start, "cold_after_h": 3}, {}),
        )
        twin = engines and random.random() < 0.35
        engines.append(replace(engines[-1], name=fresh.name) if twin else fresh)
    lakes = maybe(0.5, (Reservoir("lake", 12, 2),), ())
    units = [*engines, Unit("wind", "wind", 15, failure_probability=0.01, risk_weight=0.2)]
    units += [Unit("hydro", "hydro", 4, reservoir="lake") for _ in lakes]
    lossy = {"charge_efficiency": 0.9, "self_discharge_percent_per_day": maybe(0.5, 20, 0)}
    storages = maybe(
        0.6, (battery(max_mwh=6, final_mwh=3, charge_mw=3, discharge_mw=3, **lossy),), ()
    )
    rules = Security(
        maybe(0.3, 15, 0),
        maybe(0.3, 25, 0),
        maybe(0.3, 2, 0),
        maybe(0.2, True, False),
        maybe(0.2, 60),
    )
    model = maybe(0.7, "reserve", "exposure")
    plant = Plant(tuple(units), storages, Grid(), model, 15, lakes, rules)
    outage = np.where(random.random(steps) < 0.3, 0, engines[0].max_mw)
    day = day_of(
        plant,
        between(2, 0.7 * sum(unit.max_mw for unit in engines), steps),
        tie=maybe(0.3, 2, 0),
        minutes=minutes,
        available={"wind": between(0, 12, steps)} | maybe(0.3, {"engine 0": outage}, {}),
        initial_mw={unit.name: maybe(0.8, maybe(0.5, unit.min_mw, 0.0)) for unit in engines},
        initial_mwh={storage.name: between(0, 6) for storage in storages},
    )
    errors = [ErrorLevel(0.1, between(0, 3, steps)), ErrorLevel(0.01, between(3, 9, steps))]
    water = Water(between(1, 12), between(0, 4, steps), between(0, 150), maybe(0.3, 8))
    return plant, replace(
        day,
        initial_hours={unit.name: maybe(0.6, int(random.integers(1, 5))) for unit in engines},
        reservoirs={lake.name: water for lake in lakes},
        forecast_error=maybe(0.4, errors, ()) if model == "reserve" else (),
    )
