from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.further import Winners
from tests.support.markets import random_market

WHOLE, SMALLER = Problem.of(random_market(1, size=8)), Problem.of(random_market(1, size=5))


def networks_for(problem, winners):
    return list(map(problem.network, winners.of(problem)))


def test_new_winners_replace_only_those_of_their_own_problem():
    winners = Winners((WHOLE.market.network, SMALLER.market.network, SMALLER.market.network))
    winners.keep(SMALLER, [SMALLER.reported])
    assert networks_for(WHOLE, winners) == [WHOLE.market.network]
    assert networks_for(SMALLER, winners) == [SMALLER.market.network]


def test_a_winner_with_other_totals_is_not_bred_from():
    winners = Winners((random_market(2, size=8).network, WHOLE.market.network))
    assert networks_for(WHOLE, winners) == [WHOLE.market.network]
