"""What a user would write with pymoo alone: stock NSGA-II, 100 by 500, vectorised.

A gene per unit or storage and step, with the grid as slack. It reads the plant and day that the
benchmark wrote as JSON, and prints its valid schedules. It imports nothing of opsd.
"""

import json
import sys
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize


class Dispatch(Problem):
    """A linear day under the exposure index."""

    def __init__(self, plant: dict, day: dict) -> None:
        self.plant, self.day, self.dt = plant, day, day["step_minutes"] / 60
        units, storages, steps = plant["units"], plant["storages"], len(day["load_mw"])
        lower = [np.full(steps, unit["min_mw"]) for unit in units]
        lower += [-np.array(day["intake_mw"][storage["name"]]) for storage in storages]
        upper = [day["available_mw"][source["name"]] for source in units + storages]
        super().__init__(
            n_var=len(upper) * steps,
            n_obj=2,
            n_ieq_constr=1,
            xl=np.ravel(lower),
            xu=np.ravel(upper),
        )

    def schedules(self, genes: np.ndarray) -> np.ndarray:
        """(individuals, sources, steps), the grid last."""
        power = genes.reshape(len(genes), -1, len(self.day["load_mw"]))
        return np.concatenate([power, (self.day["load_mw"] - power.sum(axis=1))[:, None]], axis=1)

    def _evaluate(self, genes: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        plant, day, dt = self.plant, self.day, self.dt
        *own, tie = self.schedules(genes).swapaxes(0, 1)
        buy = np.add(day["buy_price"], plant["grid"]["pollution_cost_per_mwh"])
        cost = dt * (tie.clip(0) @ buy + tie.clip(None, 0) @ day["sell_price"])
        excess = [tie - day["available_mw"]["grid"], -tie - day["intake_mw"]["grid"]]
        risk = 0.0
        for source, power in zip(plant["units"] + plant["storages"], own, strict=True):
            fed = dt * power.clip(0).sum(axis=1)
            cost += fed * (
                source["variable_cost_per_mwh"] + source.get("pollution_cost_per_mwh", 0)
            )
            twice = 1 + (source.get("kind") in ("wind", "pv"))
            risk += fed * source["risk_weight"] * source["failure_probability"] * twice
            excess += (self._unit if "kind" in source else self._storage)(source, power)
        out["F"] = np.column_stack([cost, risk])
        out["G"] = np.hstack(excess).clip(0).sum(axis=1)

    def _unit(self, unit: dict, power: np.ndarray) -> list[np.ndarray]:
        budget = self.day["energy_budget_mwh"].get(unit["name"], np.inf)
        return [
            np.diff(power) - (unit["ramp_up_mw_per_h"] or np.inf) * self.dt,
            -np.diff(power) - (unit["ramp_down_mw_per_h"] or np.inf) * self.dt,
            power.sum(axis=1, keepdims=True) * self.dt - budget,
        ]

    def _storage(self, storage: dict, power: np.ndarray) -> list[np.ndarray]:
        rate = np.where(
            power > 0, 1 / storage["discharge_efficiency"], storage["charge_efficiency"]
        )
        level = self.day["initial_mwh"][storage["name"]] - self.dt * (rate * power).cumsum(axis=1)
        return [
            level - storage["max_mwh"],
            storage["min_mwh"] - level,
            storage["final_mwh"] - level[:, -1:],
        ]


if __name__ == "__main__":
    problem = Dispatch(**json.loads(Path(sys.argv[1]).read_text()))
    result = minimize(problem, NSGA2(pop_size=100), ("n_gen", 500), seed=1)
    valid = result.opt is not None and result.opt.get("CV").max() <= 0
    print(json.dumps(problem.schedules(result.opt.get("X")).tolist() if valid else []))
