"""What a user would write with PyPSA for an island: one cheapest commitment, to 0.1 %.

It reads the plant and day that the benchmark wrote as JSON, and prints the cost on its last line.
It imports nothing of opsd.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pypsa
from pypsa_site import add_storage, network_with_load

LONG_AGO = 1000


def add_unit(network: pypsa.Network, unit: dict, day: dict) -> None:
    name, size, dt = unit["name"], unit["max_mw"], day["step_minutes"] / 60
    keys = {
        "p_nom": size,
        "p_min_pu": unit["min_mw"] / size,
        "p_max_pu": np.clip(np.divide(day["available_mw"][name], size), 0, 1),
        "marginal_cost": unit["variable_cost_per_mwh"],
    }
    if unit["reservoir"]:
        network.add("Link", name, bus0=unit["reservoir"], bus1="site", **keys)
        return
    if unit["committable"]:
        on = bool(day["initial_mw"][name])
        keys |= {
            "committable": True,
            "start_up_cost": unit["start_cost"],
            "stand_by_cost": unit["running_cost_per_h"],
            "min_up_time": round(unit["min_up_h"] / dt),
            "min_down_time": round(unit["min_down_h"] / dt),
            "up_time_before": LONG_AGO * on,
            "down_time_before": LONG_AGO * (not on),
        }
    for way in ("up", "down"):
        if ramp := unit[f"ramp_{way}_mw_per_h"]:
            keys[f"ramp_limit_{way}"] = ramp * dt / size
    network.add("Generator", name, bus="site", **keys)


def add_reservoir(network: pypsa.Network, lake: dict, water: dict) -> None:
    """What the store gives costs the value of water, and what it takes in earns it."""
    name, size = lake["name"], lake["max_mwh"]
    network.add("Bus", name)
    network.add(
        "Store",
        name,
        bus=name,
        e_nom=size,
        e_min_pu=lake["min_mwh"] / size,
        e_initial=water["initial_mwh"],
        marginal_cost=water["value_per_mwh"],
    )
    network.add("Generator", f"{name} inflow", bus=name, p_nom=1, p_max_pu=water["inflow_mw"])


def least_cost(plant: dict, day: dict) -> float:
    network = network_with_load(day)
    for lake in plant["reservoirs"]:
        add_reservoir(network, lake, day["reservoirs"][lake["name"]])
    for unit in plant["units"]:
        add_unit(network, unit, day)
    for storage in plant["storages"]:
        add_storage(network, storage, day)
    network.optimize(solver_name="highs", log_to_console=False, mip_rel_gap=1e-3)
    return float(network.objective)


if __name__ == "__main__":
    print(least_cost(**json.loads(Path(sys.argv[1]).read_text())))
