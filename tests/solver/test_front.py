import numpy as np
import pytest

from solver.front import Point, corners, efficient, hypervolume, objectives, thinned


def points(*pairs):
    return [Point(np.empty(0), cost, risk, "bred") for cost, risk in pairs]


def test_dominated_points_go_and_the_rest_come_by_rising_cost():
    front = efficient(points((3, 1), (1, 5), (2, 5), (1, 6), (2, 2), (4, 1)))
    assert objectives(front).tolist() == [[1, 5], [2, 2], [3, 1]]


def test_of_points_that_differ_by_rounding_the_first_given_stands():
    first, twin = points((100, 5), (100 - 1e-12, 5 - 1e-13))
    assert efficient([first, twin]) == [first]


def test_hypervolume_on_paper():
    front = points((0, 10), (5, 5), (10, 0))
    assert hypervolume(front, front) == pytest.approx(0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1)


def test_thinning_drops_the_least_area_but_no_end_and_nothing_kept():
    front = points((0, 10), (1, 9.9), (5, 5), (10, 0))
    assert thinned(front, 3) == [front[0], *front[2:]]
    assert thinned(front, 2, keep={front[1]}) == [*front[:2], front[3]]


def test_corners_are_the_lower_hull():
    front = points((0, 10), (1, 9.9), (2, 2), (6, 1), (10, 0))
    assert corners(front) == [front[0], front[2], front[4]]
