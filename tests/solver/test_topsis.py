import numpy as np
import pytest

from solver.settings import Choice
from solver.topsis import closeness, topsis

FRONT = np.array([[100, 10], [120, 4], [160, 2], [200, 0]], float)


def test_closeness_on_paper():
    # Scaled, the second point is (0.2, 0.4): 0.447 from the best corner and 1 from the worst.
    knee = 1 / (1 + np.sqrt(0.2))
    assert closeness(FRONT, Choice())[[0, 1, 3]] == pytest.approx([0.5, knee, 0.5])
    assert topsis(FRONT, Choice()) == 1


@pytest.mark.parametrize(("cost", "risk", "picked"), [(1, 0, 0), (0, 1, 3), (3, 3, 1)])
def test_weights_move_the_choice(cost, risk, picked):
    assert topsis(FRONT, Choice(cost_weight=cost, risk_weight=risk)) == picked


def test_a_fixed_cost_moves_the_vector_choice_only():
    dearer = FRONT + np.array([10_000, 0])
    assert topsis(dearer, Choice()) == 1
    assert topsis(dearer, Choice(normalization="vector")) == 3


def test_a_tie_goes_to_the_cheaper_point():
    assert topsis(np.array([[2.0, 0], [1, 1]]), Choice()) == 1


def test_the_premium_is_a_share_of_the_cheapest_cost_s_magnitude():
    earning = np.array([[-100, 10], [-95, 6], [-90, 5], [-80, 0]], float)
    assert (closeness(earning, Choice(max_premium_percent=10)) >= 0).tolist() == [1, 1, 1, 0]
    assert topsis(earning, Choice(max_premium_percent=0)) == 0


@pytest.mark.parametrize("normalization", ["minmax", "vector"])
def test_a_single_point_divides_nothing_by_zero(normalization):
    with np.errstate(all="raise"):
        assert topsis(np.zeros((1, 2)), Choice(normalization=normalization)) == 0
