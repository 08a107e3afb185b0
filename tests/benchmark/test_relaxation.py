from itertools import combinations, product

import numpy as np
from scipy.linalg import null_space

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.relaxation import Relaxation, second_round_weights
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network
from tests.support.markets import random_market

OFF_DIAGONAL = ~np.eye(4, dtype=bool)


def every_network(market, steps=9):
    """Four banks leave a polygon of feasible networks: its corners, and a grid between them.

    The grid includes points a hair inside the corners, where dust makes DebtRank least.
    """
    reported, links = market.network.matrix()[OFF_DIAGONAL], np.argwhere(OFF_DIAGONAL)
    borrows, lends = (links[:, end] == np.arange(4)[:, None] for end in (0, 1))
    free = null_space(np.vstack([borrows, lends, lends * market.credit_risk[links[:, 0]]]))
    assert free.shape[1] == 2
    corners = []
    for empty in map(list, combinations(range(12), 2)):
        if abs(np.linalg.det(free[empty])) > 1e-9:
            corner = reported - free @ np.linalg.solve(free[empty], reported[empty])
            corners += [np.where(corner < 1e-12, 0, corner)] * bool(corner.min() > -1e-12)
    for (one, other), along, inward in product(
        combinations(corners, 2), np.linspace(0, 1, steps), (0, 1e-9, 0.1, 0.5)
    ):
        loans = np.zeros((4, 4))
        loans[OFF_DIAGONAL] = (1 - inward) * (along * one + (1 - along) * other) + inward * reported
        yield market.rewired(Network.from_matrix(loans))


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
