import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from solver.search.atm import ATMNSGA2, ATMSurvival, crowding_distance, survivors, traded_off


def test_with_none_feasible_the_less_violating_half_of_each_first_front_is_taken():
    objectives = np.array([[1, 4], [2, 3], [3, 2], [4, 1], [5, 5], [6, 6]], float)
    violation = np.array([8, 2, 6, 4, 3, 9], float)
    # The first front is 0 to 3, which gives 1 and 3. Number 4 then joins 0 and 2 on its low
    # violation, which gives 4 and 2. Number 0 dominates 5.
    assert survivors(objectives, violation, 6).tolist() == [1, 3, 4, 2, 0, 5]
    assert survivors(objectives, violation, 3).tolist() == [1, 3, 4]


def test_with_some_feasible_the_infeasible_are_raised_scaled_and_penalised():
    objectives = np.array([[0, 10], [10, 0], [-5, 20], [8, 1], [20, 2]], float)
    violation = np.array([0, 0, 1, 3, 5], float)
    # Two in five are feasible, so no infeasible value stays below 0.4 * 0 + 0.6 * 10 = 6. Both
    # ranges are then 0 to 20, and the violations scale to 0, 0.5 and 1.
    expected = [[0, 0.5], [0.5, 0], [0.3, 1], [0.4 + 0.5, 0.3 + 0.5], [1 + 1, 0.3 + 1]]
    assert traded_off(objectives, violation) == pytest.approx(np.array(expected))
    assert survivors(objectives, violation, 4).tolist() == [0, 1, 2, 3]


def test_a_barely_infeasible_individual_outlives_a_poor_feasible_one():
    objectives = np.array([[0, 0], [10, 10], [1, 1], [1, 1]], float)
    assert survivors(objectives, np.array([0, 0, 0.1, 9]), 2).tolist() == [0, 2]


def test_ranges_of_zero_do_not_divide():
    with np.errstate(all="raise"):
        sums = traded_off(np.ones((3, 2)), np.array([0.0, 2.0, 2.0]))
    assert not sums.any()


def test_with_all_feasible_rank_and_then_crowding_decide():
    objectives = np.array([[0, 10], [1, 9], [2, 8], [6, 4], [10, 0], [7, 7]], float)
    assert crowding_distance(objectives[:5]) == pytest.approx([np.inf, 0.4, 1, 1.6, np.inf])
    assert survivors(objectives, np.zeros(6), 6).tolist() == [0, 4, 3, 2, 1, 5]


def test_the_survival_works_on_a_pymoo_population():
    population = Population.new(
        F=np.array([[0.0, 0], [10, 10], [1, 1], [1, 1]]), G=np.array([[-1.0], [0], [0.1], [9]])
    )
    kept = ATMSurvival().do(Problem(n_obj=2, n_ieq_constr=1), population, n_survive=2)
    assert kept.get("G").ravel().tolist() == [-1, 0.1]


def _bnh_front():
    along, top = np.linspace(0, 3, 300), np.linspace(3, 5, 200)
    return np.column_stack([np.r_[along, top], np.r_[along, np.full(200, 3)]])


def _tnk_front():
    angle = np.linspace(1e-3, np.pi / 2 - 1e-3, 3000)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle)) + 1e-9
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])


def _osy_front():
    """The five stretches in Deb (2001), Multi-Objective Optimization using Evolutionary
    Algorithms."""
    shares = np.linspace(0, 1, 150)
    return np.array(
        [
            genes
            for s in shares
            for x1 in [4.056 + 0.944 * s]
            for genes in (
                (5, 1, 1 + 4 * s, 0, 5, 0),
                (5, 1, 1 + 4 * s, 0, 1, 0),
                (x1, (x1 - 2) / 3 + 1e-12, 1, 0, 1, 0),
                (0, 2, 1 + 2.732 * s, 0, 1, 0),
                (s, 2 - s + 1e-12, 1, 0, 1, 0),
            )
        ],
        float,
    )


def _area(points, best, worst):
    x, y = np.minimum((points[points[:, 0].argsort()] - best) / (worst - best), 1.1).T
    return np.diff(x, append=1.1) @ (1.1 - np.minimum.accumulate(y))


@pytest.mark.parametrize(
    ("name", "optima", "generations"),
    [("bnh", _bnh_front, 40), ("tnk", _tnk_front, 100), ("osy", _osy_front, 250)],
)
def test_the_algorithm_reaches_the_known_front(name, optima, generations):
    problem = get_problem(name)
    known, limits = problem.evaluate(optima(), return_values_of=["F", "G"])
    known = known[(limits <= 1e-9).all(axis=1)]
    algorithm = ATMNSGA2(100, mutation_per_gene=1 / problem.n_var)
    result = minimize(problem, algorithm, ("n_gen", generations), seed=1)
    assert (problem.evaluate(result.X, return_values_of=["G"]) <= 0).all()
    frame = known.min(axis=0), known.max(axis=0)
    assert 0.95 < _area(result.F, *frame) / _area(known, *frame) < 1.005
