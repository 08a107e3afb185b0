import pytest

from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.incumbents import KEPT, Incumbents
from riskgap.benchmark.search.objectives import LeastPeak, Score
from tests.support.markets import random_market
from tests.support.solvers import rings

PROBLEM = Problem.of(random_market(0))


class Scripted:
    """Each flow has a full rank, a rank by a few cuts, and a risk."""

    actual = Score(10.5, 10.0)

    def __init__(self, scores):
        self.flows = [PROBLEM.reported * (1 + 1e-12 * (n + 1)) for n in range(len(scores))]
        digests = (PROBLEM.network(flow).digest for flow in self.flows)
        self.scores = dict(zip(digests, scores, strict=True))

    def _of(self, market):
        return self.scores.get(market.network.digest, (10.5, *self.actual))

    def score(self, market):
        return Score(*self._of(market)[1:])

    def full_rank(self, market, _score):
        return self._of(market)[0]


def least_risk(offered, known=()):
    objective = Scripted([*offered, *known])
    incumbents = Incumbents(PROBLEM, objective)
    for flow in objective.flows[: len(offered)]:
        incumbents.offer(flow)
    incumbents.milp = PROBLEM.reported
    return incumbents.safest(*objective.flows[len(offered) :])[0]


def test_a_low_peak_that_rests_on_the_choice_of_cuts_gains_nothing():
    assert least_risk([(7, 7, 5), (7, 5.5, 5.5), (6, 6, 6)]) == 6
    assert least_risk([(11, 9, 9)]) == Scripted.actual.risk


def test_a_network_of_low_rank_is_no_benchmark_if_its_peak_is_above_the_actual_one():
    assert least_risk([(10.2, 10.2, 10.2)]) == Scripted.actual.risk


def test_the_result_is_never_behind_a_known_network():
    crowd = [(6 + n / 1000,) * 3 for n in range(KEPT + 5)]
    assert least_risk(crowd, [(6.5, 6.5, 5.9)]) == 5.9
    assert least_risk(crowd, [(6.5, 6.5, 6.1)]) == 6


def test_the_milps_network_is_a_candidate_though_no_search_offers_it():
    problem = Problem.of(rings(8, equity=0.5))
    incumbents = Incumbents(problem, LeastPeak(problem.market))
    incumbents.milp = problem.flow(rings(2).network)
    assert incumbents.safest() == (pytest.approx(1), rings(2).network)
