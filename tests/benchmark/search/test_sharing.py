import numpy as np
import pytest

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.kernels.scenarios import empty_scenarios
from riskgap.benchmark.kernels.vectors import LANES
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.shaping import as_shape, polish
from riskgap.benchmark.search.sharing import Sharing
from riskgap.intake.simulation import simulated_market
from tests.support.search import annealer_of


@pytest.mark.parametrize(("size", "count"), [(5, 4), (70, 64), (300, 96)])
def test_every_borrower_defaults_once_and_the_largest_alone(size, count):
    rng, scenarios = np.random.default_rng(0), empty_scenarios(size, count)
    sharing = Sharing(scenarios, np.arange(size, dtype=float))
    for draw in (sharing.for_judging, lambda: sharing.at_random(rng)) * 2:
        draw()
        shocks = np.hstack(scenarios.shock.reshape(-1, size, LANES))
        assert shocks.sum(axis=1).tolist() == [0] + [1] * (size - 1)
        assert (shocks @ shocks.sum(axis=0))[-count // 2 :].tolist() == [1] * (count // 2)


def test_a_search_cannot_lower_its_estimate_by_learning_which_defaults_are_shared():
    apart = annealer_of(simulated_market(96, 1, 2.5))
    apart.objective.scenarios = 2 * LANES
    shared = Annealer(apart.problem, apart.objective, apart.rng)
    shape = polish(shared, apart.problem.reported, Budget(1, by_work=True))
    # Under one fixed sharing, the search's value ends 3 to 7% too low.
    assert shape.value == pytest.approx(as_shape(apart, shape.flow).value, rel=0.02)


def test_pools_default_once_in_all_but_only_in_parts_and_never_beside_a_leader():
    scenarios = empty_scenarios(50, 50)
    Sharing(scenarios, np.ones(50), pools=10).at_random(np.random.default_rng(0))
    shocks = np.hstack(scenarios.shock.reshape(-1, 50, LANES))
    assert shocks.sum(axis=1) == pytest.approx(1)
    assert shocks[40:].max() == pytest.approx(1 / 24)
    assert (shocks @ shocks.sum(axis=0))[:40].tolist() == [1] * 40
