from riskgap.benchmark.search.shaping import as_shape
from riskgap.intake.simulation import simulated_market
from riskgap.risk.measures import debtrank2, leverage_by_borrower
from riskgap.risk.propagation import propagate_to_rest
from tests.support.search import annealer_of


def test_a_rise_of_debtrank2_is_a_fault_even_where_the_stand_in_overstates_the_actual_one():
    market = simulated_market(160, 1, density=0.2)
    annealer, actual = annealer_of(market), debtrank2(market).sum()
    problem = annealer.problem
    # Losses die out sooner, but for one pair of banks that now wipe each other out.
    looped = 0.5 * problem.reported
    looped[0, [2, 3], [3, 2]] = 1.5 * problem.equity[[3, 2]]
    loans = leverage_by_borrower(market.rewired(problem.network(looped)))
    assert propagate_to_rest(*loans, market.weights).sum() > 1.5 * actual
    assert as_shape(annealer, looped).at_fault
    assert annealer.evaluate(annealer.objective.shaping)[1] < annealer.reported_stand_in
    assert not as_shape(annealer, 0.5 * problem.reported).at_fault


def test_a_stand_in_near_the_actual_debtrank2_is_trusted():
    assert annealer_of(simulated_market(70, 1, 2.5)).stand_in_trust == 1
