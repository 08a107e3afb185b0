"""The search's parts, and every network of a market small enough to list them."""

from itertools import combinations, product

import numpy as np
from scipy.linalg import null_space

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.objectives import objective_named
from riskgap.risk.measures import figures
from riskgap.risk.network import Network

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


def annealer_of(market, objective="debtrank", **rules):
    lowered = objective_named(objective, market, figures(market))
    return Annealer(Problem.of(market, **rules), lowered, np.random.default_rng(0))


def work(units):
    return Budget(units, by_work=True)
