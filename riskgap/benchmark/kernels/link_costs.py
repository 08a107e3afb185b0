"""What each link of a block adds to the risk, per unit, on its way from empty to full.

A gradient will not do for links that carry a lender's whole equity: the losses behind them sit
at their cap, so it would call them harmless. Each link is therefore taken out before it is priced.
"""

from riskgap.benchmark.kernels.block import Block, Workspace
from riskgap.benchmark.kernels.block_lp import BlockLp
from riskgap.benchmark.kernels.compilation import inner
from riskgap.benchmark.kernels.instructions import DEBTRANK2, DIRECT_IMPACT, Goal
from riskgap.benchmark.kernels.scenarios import Scenarios
from riskgap.benchmark.kernels.vectors import (
    add,
    broadcast,
    divide,
    lane_sum,
    larger,
    load,
    multiply,
    multiply_add,
    smaller,
    subtract,
)
from riskgap.risk.arrays import Floats

# DebtRank2's first, steep slope is measured at the lesser of these shares of equity and of a link.
SMALL_LOAN, SMALL_PART = 0.05, 0.1


@inner
def weigh_links(
    space: Workspace, scenarios: Scenarios, lp: BlockLp, block: Block, amounts: Floats, goal: Goal
) -> int:
    """Set `block.weight` and `block.knee`, for prices of a network that holds `amounts`."""
    lenders, borrowers = block.shape
    for column in range(borrowers):
        for place in range(lenders):  # they are the fewer, so their losses stay in the cache
            lender = block.lenders[place]
            equity, own = space.equity[lender], space.weights[lender]
            link, pair = place * borrowers + column, (lender, block.borrowers[column])
            if goal.measure == DIRECT_IMPACT:
                block.weight[link] = own / equity
            elif goal.measure == DEBTRANK2:
                now, full = amounts[link] / equity, max(lp.upper[link] / equity, 1e-9)
                small = min(SMALL_PART * full, SMALL_LOAN)
                first = whole = _debtrank2_cost(scenarios, pair, own, now, small) + 1e-30
                if full > small:
                    whole = _debtrank2_cost(scenarios, pair, own, now, full) + 1e-30
                block.weight[link] = first / (small * equity)
                block.knee[link] = 1.001 * small * equity * whole / first
            else:
                now = min(amounts[link], block.knee[link]) / equity
                full = max(min(lp.upper[link], block.knee[link]) / equity, 1e-9)
                cost = _debtrank_cost(scenarios, pair, own, now, full, goal.price_rounds)
                if goal.debtrank2_price > 0:
                    cost += goal.debtrank2_price * full * _stand_in_slope(scenarios, pair)
                block.weight[link] = cost / (full * equity)
    per_batch = 0 if goal.measure == DIRECT_IMPACT else 6
    return lenders * borrowers * (4 + per_batch * scenarios.batches)


@inner
def _debtrank_cost(
    scenarios: Scenarios, pair: tuple[int, int], own: float, now: float, impact: float, rounds: int
) -> float:
    """Of a link with this impact against none, where it has the impact `now`."""
    size, zero, one = len(scenarios.mean_hit), broadcast(0.0), broadcast(1.0)
    cost = zero
    for batch in range(scenarios.batches):
        lender, borrower = batch * size + pair[0], batch * size + pair[1]
        passed, onward = load(scenarios.passed, borrower), zero
        room = multiply_add(broadcast(now), passed, subtract(one, load(scenarios.hit, lender)))
        loss = larger(smaller(multiply(broadcast(impact), passed), room), zero)
        for after in range(rounds):
            row = after * scenarios.batches * size
            sent = load(scenarios.sent, row + borrower)
            onward = multiply_add(sent, load(scenarios.price, row + lender), onward)
        price = add(broadcast(own), divide(onward, add(passed, broadcast(1e-12))))
        cost = multiply_add(loss, price, cost)
    return lane_sum(cost)


@inner
def _debtrank2_cost(
    scenarios: Scenarios, pair: tuple[int, int], own: float, now: float, leverage: float
) -> float:
    size, zero, one = len(scenarios.mean_hit), broadcast(0.0), broadcast(1.0)
    cost = zero
    for batch in range(scenarios.batches):
        lender, passed = batch * size + pair[0], load(scenarios.passed, batch * size + pair[1])
        room = multiply_add(broadcast(now), passed, subtract(one, load(scenarios.hit, lender)))
        loss = larger(smaller(multiply(broadcast(leverage), passed), room), zero)
        price = add(broadcast(own), load(scenarios.price, lender))
        cost = add(cost, smaller(multiply(loss, price), one))  # no more than all can be lost
    return lane_sum(cost)


@inner
def _stand_in_slope(scenarios: Scenarios, pair: tuple[int, int]) -> float:
    """A lender that is wiped out anyway is the cheap place for a loan to a failing borrower."""
    lender, passed = pair[0], min(scenarios.mean_hit[pair[1]], 1.0)
    return scenarios.mean_price[lender] * passed * (scenarios.mean_hit[lender] < 1)
