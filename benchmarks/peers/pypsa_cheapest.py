"""What a user would write with PyPSA: the cheapest schedule of a linear day, by HiGHS.

It reads the plant and day that the benchmark wrote as JSON, and prints the schedule on its last
line. It imports nothing of opsd.
"""

import json
import sys
from pathlib import Path

import numpy as np
from pypsa_site import add_storage, network_with_load


def cheapest(plant: dict, day: dict) -> list[list[float]]:
    """Power by source and step, the grid last."""
    dt, network = day["step_minutes"] / 60, network_with_load(day)
    for unit in plant["units"]:
        name, size = unit["name"], unit["max_mw"]
        network.add(
            "Generator",
            name,
            bus="site",
            p_nom=size,
            p_min_pu=unit["min_mw"] / size,
            p_max_pu=np.divide(day["available_mw"][name], size),
            ramp_limit_up=(unit["ramp_up_mw_per_h"] or np.nan) * dt / size,
            ramp_limit_down=(unit["ramp_down_mw_per_h"] or np.nan) * dt / size,
            e_sum_max=day["energy_budget_mwh"].get(name, np.inf),
            marginal_cost=unit["variable_cost_per_mwh"] + unit["pollution_cost_per_mwh"],
        )
    for storage in plant["storages"]:
        add_storage(network, storage, day)
    buy = np.add(day["buy_price"], plant["grid"]["pollution_cost_per_mwh"])
    tie = {"bus": "site", "p_nom": 1}
    imports = {"p_max_pu": day["available_mw"]["grid"], "marginal_cost": buy}
    exports = {"p_min_pu": np.negative(day["intake_mw"]["grid"]), "p_max_pu": 0}
    network.add("Generator", "import", **tie, **imports)
    network.add("Generator", "export", **tie, **exports, marginal_cost=day["sell_price"])
    network.optimize(solver_name="highs", log_to_console=False)
    fed, stored = network.generators_t.p, network.storage_units_t.p
    rows = [fed[unit["name"]] for unit in plant["units"]]
    rows += [stored[storage["name"]] for storage in plant["storages"]]
    return [row.tolist() for row in (*rows, fed["import"] + fed["export"])]


if __name__ == "__main__":
    print(json.dumps([cheapest(**json.loads(Path(sys.argv[1]).read_text()))]))
