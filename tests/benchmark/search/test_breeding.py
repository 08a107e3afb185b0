import numpy as np
import pytest
from scipy.linalg import block_diag

from riskgap.benchmark.search.breeding import child_of, most_varied, rival_of
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.shaping import Shape, as_shape
from riskgap.risk.limits import Limits
from tests.support.markets import market_of, random_market
from tests.support.search import annealer_of, work


def test_a_graft_takes_the_donors_group_and_keeps_the_hosts_others():
    # Two islands of four banks. Each is safest as two pairs, and riskiest as a ring.
    pairs, ring = 9 * np.eye(4)[[1, 0, 3, 2]], 9 * np.eye(4)[[1, 2, 3, 0]]
    annealer = annealer_of(market_of(block_diag(ring, ring), [1] * 8), credit_risk_constraint=False)
    problem = annealer.problem
    host, donor, both = (
        block_diag(*islands)[None] / problem.unit
        for islands in ((pairs, ring), (ring, pairs), (pairs, pairs))
    )
    annealer.flow = host
    annealer.graft(donor, np.arange(8) >= 4, annealer.objective.shaping)
    assert annealer.flow == pytest.approx(both)


@pytest.mark.parametrize("limit", [None, 0.5])
@pytest.mark.parametrize("layers", [(), (2,)])
def test_children_are_feasible(layers, limit):
    market = random_market(3, size=12, leverage=3, layers=layers)
    annealer = annealer_of(market, limits=limit and Limits(limit))
    problem = annealer.problem
    parents = [as_shape(annealer, gather(annealer, problem.reported, work(0.02))) for _ in "ab"]
    for _ in range(5):
        assert problem.is_feasible(child_of(annealer, parents, [0, 1], work(0.01)).shape.flow)


def test_a_child_competes_with_the_parent_it_resembles():
    shapes = [Shape(2.0, np.array([flow])) for flow in (0, 10, 8)]
    assert rival_of(Shape(2.5, np.array([1])), shapes, [0, 1]) == 0
    assert rival_of(Shape(1.0, np.array([8])), shapes, [0, 1]) == 1


def test_a_near_copy_of_a_better_shape_drops_out_before_a_worse_shape():
    flows = [10, 0], [9.9, 0.1], [0, 10], [5, 5]
    shapes = [Shape(value, np.array(flow)) for value, flow in enumerate(flows)]
    assert [one.value for one in most_varied(shapes[::-1], 3)] == [0, 2, 3]
    assert [one.value for one in most_varied(shapes[:2] + shapes[:1], 2)] == [0, 0]


def test_a_wider_distance_keeps_an_unrelated_shape_before_a_better_relative():
    flows = [10, 0], [8, 2], [0, 10]
    shapes = [Shape(value, np.array(flow)) for value, flow in enumerate(flows)]
    assert [one.value for one in most_varied(shapes, 2)] == [0, 1]
    assert [one.value for one in most_varied(shapes, 2, apart=0.8)] == [0, 2]
