import numpy as np
from scipy.optimize import linear_sum_assignment

from analysis._assignment import cheapest_pairs


def test_the_pairs_are_those_of_scipy_for_every_shape():
    random = np.random.default_rng(0)
    for _ in range(500):
        cost = random.random(random.integers(0, 10, 2)) ** 3
        assert np.array_equal(cheapest_pairs(cost), linear_sum_assignment(cost))


def test_equal_costs_give_the_least_total():
    random = np.random.default_rng(1)
    for _ in range(200):
        cost = random.integers(0, 3, random.integers(1, 8, 2)).astype(float)
        rows, columns = cheapest_pairs(cost)
        assert len(set(rows)) == len(set(columns)) == min(cost.shape)
        assert cost[rows, columns].sum() == cost[linear_sum_assignment(cost)].sum()
