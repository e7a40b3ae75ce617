"""What both PyPSA scripts build alike: the bus with its load, and a storage."""

import numpy as np
import pypsa


def network_with_load(day: dict) -> pypsa.Network:
    network = pypsa.Network(snapshots=range(len(day["load_mw"])))
    network.snapshot_weightings = network.snapshot_weightings * (day["step_minutes"] / 60)
    network.add("Bus", "site")
    network.add("Load", "load", bus="site", p_set=day["load_mw"])
    return network


def add_storage(network: pypsa.Network, storage: dict, day: dict) -> None:
    name, empty, size = storage["name"], storage["min_mwh"], storage["discharge_mw"]
    network.add(
        "StorageUnit",
        name,
        bus="site",
        p_nom=size,
        p_min_pu=-storage["charge_mw"] / size,
        max_hours=(storage["max_mwh"] - empty) / size,
        efficiency_store=storage["charge_efficiency"],
        efficiency_dispatch=storage["discharge_efficiency"],
        state_of_charge_initial=day["initial_mwh"][name] - empty,
        state_of_charge_set=[np.nan] * (len(day["load_mw"]) - 1) + [storage["final_mwh"] - empty],
        marginal_cost=storage["variable_cost_per_mwh"],
    )
