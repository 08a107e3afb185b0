from itertools import product

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.exact.relaxation import Relaxation, second_round_weights
from riskgap.benchmark.problem import Problem
from riskgap.risk.measures import debtrank
from tests.support.markets import random_market
from tests.support.search import every_network


def test_the_second_round_bound_is_below_every_network_and_often_above_the_direct_bound():
    stronger = 0
    for seed, leverage in product(range(8), (0.3, 0.9, 2)):
        market = random_market(seed, size=4, density=1, leverage=leverage)
        problem = Problem.of(market)
        direct, second = (
            Relaxation(problem, weights).root(Budget(1, by_work=True)).bound
            for weights in (None, second_round_weights(problem))
        )
        least = min(debtrank(network).sum() for network in every_network(market))
        assert max(direct, second) <= least + 1e-9
        stronger += second > 1.02 * direct
    assert stronger >= 12


def test_tightened_capacities_cut_off_no_network():
    for seed in range(8):
        market = random_market(seed, size=4, density=1)
        problem = Problem.of(market)
        most = np.max([one.network.matrix() for one in every_network(market, steps=2)], axis=0)
        assert (most <= problem.capacity[0] * problem.unit + 1e-9).all()
