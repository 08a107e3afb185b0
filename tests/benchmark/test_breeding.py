import numpy as np
import pytest
from scipy.linalg import block_diag

from riskgap.benchmark.breeding import admit, child_of
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.shaping import TWO_ROUNDS, Shape, gather
from riskgap.benchmark.walker import Walker
from tests.support.markets import market_of, random_market


def work(units):
    return Budget(units, by_work=True)


def test_a_graft_takes_the_donors_group_and_keeps_the_hosts_others():
    # Two islands of four banks. Each is safest as two pairs, and riskiest as a ring.
    pairs, ring = 9 * np.eye(4)[[1, 0, 3, 2]], 9 * np.eye(4)[[1, 2, 3, 0]]
    problem = Problem.of(market_of(block_diag(ring, ring), [1] * 8), credit_risk_constraint=False)
    host, donor, both = (
        block_diag(*islands)[None] / problem.unit
        for islands in ((pairs, ring), (ring, pairs), (pairs, pairs))
    )
    walker = Walker(problem, np.random.default_rng(0))
    walker.flow = host
    walker.graft(donor, np.arange(8) >= 4, TWO_ROUNDS)
    assert walker.flow == pytest.approx(both)


@pytest.mark.parametrize("limit", [None, 0.5])
@pytest.mark.parametrize("layers", [(), (2,)])
def test_children_are_feasible(layers, limit):
    problem = Problem.of(random_market(3, size=12, leverage=3, layers=layers), True, limit)
    walker = Walker(problem, np.random.default_rng(0))
    parents = [gather(walker, problem.reported, work(0.02)) for _ in range(2)]
    for _ in range(5):
        assert problem.is_feasible(child_of(walker, *parents, work(0.01), heat=0.05).flow)


def test_a_child_replaces_only_the_parent_it_resembles_and_only_if_better():
    def shape(value, flow):
        return Shape(False, value, np.array([flow]))

    shapes = [shape(2.0, 0), shape(3.0, 10)]
    admit(shapes, shape(2.5, 1), (0, 1))
    assert [one.value for one in shapes] == [2.0, 3.0]
    admit(shapes, shape(1.0, 9), (0, 1))
    assert [one.value for one in shapes] == [2.0, 1.0]
